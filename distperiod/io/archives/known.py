"""What is known of each archive. The general rules of ``names`` fill in whatever is left out.

Columns are named by key: in lower case, with letters and digits only.
"""

from distperiod.io.archives.entry import Archive, Cut, Series
from distperiod.io.schema import MINOR_FLAG

_CATFLAGS = (Cut("catflags", "at least", 32768), Cut("catflags", "set", reason=MINOR_FLAG))
_ZTF_BANDS = {"1": "g", "2": "r", "3": "i"}
_GAIA_ZERO = 2_455_197.5
_RUBIN_FLAGS = ("{value}flag", "invalidpsfflag", "pixelflagssaturatedcenter", "pixelflagsedge")
_AAVSO_HEADER = (
    "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comment Code(s),Comp Star 1,"
    "Comp Star 2,Charts,Comments,Transformed,Airmass,Validation Flag,Cmag,Kmag,HJD,Star Name,"
    "Observer Affiliation,Measurement Method"
)

GENERAL_CUTS = tuple(
    Cut(column, "set", reason="upper limit")
    for column in ("upperlimit", "isupperlimit", "islimit", "fainterthan", "nondetection")
)

ARCHIVES = (
    Archive(
        "AAVSO",
        ("jd", "magnitude", "observercode|validationflag"),
        header=tuple(_AAVSO_HEADER.split(",")),
        cells={1: r"2\d{6}(\.\d*)?", 2: r"<?-?[\d.]+:?", 5: r"\D.*", 20: "STD|DIFF?|ABS|STEP|"},
        band=("band",),
        differential=("measurementmethod", "observercode", "compstar1"),
        cuts=(Cut("validationflag", "one of", ("T", "D", "Y")),),
        upper_case_names=True,
    ),
    Archive(
        "ASAS-SN",
        ("h?jd", "camera", "mag", "magerr", "flux(mjy)?"),
        values={"mag": "magerr"},
        cuts=(Cut("quality", "one of", ("B",)),),
    ),
    Archive(
        "ASAS-3",
        ("hjd", "mag0", "mer0", "grade"),
        values={"mag0": "mer0"},
        kind="mag",
        cuts=(Cut("grade", "one of", ("C", "D")), Cut("mag0", "at least", 29.99)),
    ),
    Archive(
        "ATLAS",
        ("mjd", "ujy", "dujy"),
        values={"ujy": "dujy"},
        kind="flux",
        band=("f",),
        cuts=(Cut("err", "set"), Cut("m", "at most", 0, "negative flux", only_as_value=True)),
    ),
    Archive(
        "Catalina", ("masterid|inputid|id", "mag", "mjd", "blend"), cuts=(Cut("blend", "set"),)
    ),
    Archive(
        "Gaia",
        ("gtransittime", "gtransitflux"),
        time_zero=_GAIA_ZERO,
        kind="flux",
        series=tuple(
            Series(
                band.upper(),
                time,
                flux,
                f"{flux}error",
                (Cut(f"variabilityflag{band}reject", "set"),),
            )
            for band, time, flux in (
                ("g", "gtransittime", "gtransitflux"),
                ("bp", "bpobstime", "bpflux"),
                ("rp", "rpobstime", "rpflux"),
            )
        ),
    ),
    Archive(
        "Gaia",
        ("time", "band", "rejectedby(photometry|variability)"),
        time_zero=_GAIA_ZERO,
        values={"flux": "fluxerror"},
        cuts=(Cut("rejectedbyphotometry", "set"), Cut("rejectedbyvariability", "set")),
    ),
    Archive(
        "HOYS",
        ("calibratedmagnitude", "calibratederror", "date"),
        time=("date",),
        values={"calibratedmagnitude": "calibratederror"},
        band=("filter",),
        cuts=(
            Cut("magnitude", "at most", 0, "not calibrated"),
            Cut("calibratederror", "at most", 0, "not calibrated"),
            # Source Extractor's 1 and 2 mean neighbours; from 4 on, saturation or truncation.
            Cut("flags", "at least", 4, MINOR_FLAG),
        ),
        match_radius=3.0,
    ),
    Archive(
        "Kepler, K2 or TESS",
        ("time", "sapflux|pdcsapflux|cadenceno"),
        time=("time",),
        values={f"{k}flux": f"{k}fluxerr" for k in ("", "pdcsap", "kspsap", "det", "sap")},
        cuts=tuple(Cut(key, "set", reason=MINOR_FLAG) for key in ("quality", "sapquality")),
    ),
    Archive("OGLE", file_name=r"OGLE[-_].*", kind="mag"),
    Archive(
        "Rubin",
        ("midpointmjdtai|expmidptmjd|midpointtai", "psfflux|psflux|psfdiffflux"),
        # In a table of detections psfFlux is the difference, and scienceFlux the total.
        values={f"{k}flux": f"{k}fluxerr" for k in ("science", "psf", "ps", "psfdiff")},
        cuts=tuple(Cut(key, "set") for key in _RUBIN_FLAGS),
    ),
    Archive(
        "SDSS Stripe 82",
        header=("ra", "dec", *(f"{k}_{b}" for b in "ugriz" for k in ("mjd", "mag", "err"))),
        cells=dict.fromkeys((3, 6, 9, 12, 15), r"5\d{4}\.\d*|-99\.\d*") | {17: r"-?[\d.]+"},
    ),
    Archive(
        "ZTF (IRSA)",
        ("oid", "catflags", "filtercode", "ra", "dec"),
        cuts=_CATFLAGS,
        match_radius=1.5,
        match_by="oid",
    ),
    Archive("ZTF", ("catflags",), band_names=_ZTF_BANDS, cuts=_CATFLAGS),
    Archive(
        "ZTF alerts",
        ("magpsf", "sigmapsf", "fid"),
        values={"magpsfcorr": "sigmapsfcorrext", "magpsf": "sigmapsf"},
        band_names=_ZTF_BANDS,
    ),
)
