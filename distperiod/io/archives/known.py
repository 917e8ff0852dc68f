"""What is known of each archive. The general rules of ``names`` fill in whatever is left out.

Columns are named by key: in lower case, with letters and digits only. The first entry that fits a
table is taken, so an archive comes before any more general one that it resembles.
"""

from distperiod.io.archives import preparing
from distperiod.io.archives.entry import Archive, Cut, Series
from distperiod.io.schema import MINOR_FLAG

_CATFLAGS = (Cut("catflags", "at least", 32768), Cut("catflags", "set", reason=MINOR_FLAG))
_ZTF_BANDS = {"1": "g", "2": "r", "3": "i"}
_GAIA_ZERO = 2_455_197.5
_KEPLER_ZERO = 2_454_833.0
_QUALITY = tuple(Cut(key, "set", reason=MINOR_FLAG) for key in ("quality", "sapquality"))
# lightkurve puts the user's choice, perhaps processed, in these columns beside the archive's.
_LIGHTKURVE = {"flux": "fluxerr"}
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
    Archive("ALCDEF", format="ALCDEF", instrument=("block",)),
    Archive(
        "ASAS-SN",
        ("h?jd", "camera|fwhm", "camera|limit", "mag", "magerr(or)?", "flux(mjy)?"),
        prepare=preparing.commented_position,
        values={"mag": "magerr|magerror"},
        cuts=(Cut("quality", "one of", ("B",)),),
    ),
    Archive(
        "ASAS-3",
        ("hjd", "mag0", "mer0", "grade"),
        prepare=preparing.asas3_datasets,
        values={f"mag{n}": f"mer{n}" for n in range(5)},
        kind="mag",
        instrument=("dataset",),
        cuts=(Cut("grade", "one of", ("C", "D")), Cut("mag0", "at least", 29.99)),
    ),
    Archive(
        "AstroImageJ",
        ("relfluxt1",),
        values={"relfluxt1": "relfluxerrt1"},
        cuts=(Cut("saturated", "set", reason=MINOR_FLAG),),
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
        "CDIPS",
        ("tmidbjd", "irm[123]", "ire[123]"),
        time=("tmidbjd",),
        values={f"{k}{n}": f"ire{n}" for k in ("irm", "pca", "tfa") for n in "123"}
        | {f"ifl{n}": f"ife{n}" for n in "123"},
        kind="mag",
        remarks={"irm1": "since the PCA and TFA magnitudes may have lost the star's variation"},
        cuts=(Cut("irq{number}", "none of", ("G", "0")),),
    ),
    Archive(
        "eleanor",
        ("time", "rawflux", "corrflux"),
        heliocentric=True,
        values=_LIGHTKURVE | {f"{k}flux": "fluxerr" for k in ("corr", "pca", "raw", "psf")},
        cuts=_QUALITY,
    ),
    Archive(
        "Gaia (VizieR)",
        ("timeg", "fg"),
        time=("timeg",),
        time_zero=_GAIA_ZERO,
        heliocentric=True,
        kind="flux",
        series=tuple(
            Series(b.upper(), f"time{b}", f"f{b}", f"ef{b}", (Cut(f"{b}rvflag", "set"),))
            for b in ("g", "bp", "rp")
        ),
    ),
    Archive(
        "Gaia",
        ("gtransittime", "gtransitflux"),
        time_zero=_GAIA_ZERO,
        heliocentric=True,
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
        heliocentric=True,
        values={"flux": "fluxerror"},
        cuts=(Cut("rejectedbyphotometry", "set"), Cut("rejectedbyvariability", "set")),
    ),
    Archive(
        "HAT",
        ("[rb]jd", r"a(ep|rm|im|tf)\d{3}", r"aie\d{3}"),
        prepare=preparing.hat_comments,
        values={f"a{k}00{n}": f"aie00{n}" for k in ("ep", "rm", "im", "tf") for n in "102"},
        kind="mag",
        instrument=("stf", "ccd", "fld"),
        cuts=(Cut("aiq{number}", "none of", ("G", "0")),),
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
        "K2SC",
        ("time", "flux", "trtime|trendt", "trposi|trendp"),
        prepare=preparing.k2sc_variation,
        time_zero=_KEPLER_ZERO,
        heliocentric=True,
        values=dict.fromkeys(("stellarflux", "flux"), "error|fluxerr"),
        remarks={"stellarflux": "made from the flux with its trend in time, but not in position"},
        cuts=_QUALITY,
    ),
    Archive(
        "K2SFF",
        ("t|time", "fcor", "arclength"),
        time_zero=_KEPLER_ZERO,
        heliocentric=True,
        values=_LIGHTKURVE | {"fcor": ""},
        kind="flux",
        cuts=(Cut("moving", "set"),),
    ),
    Archive(
        "QLP",
        ("time", "sapflux", "kspsapflux|detflux"),
        time=("time",),
        heliocentric=True,
        values=_LIGHTKURVE | {"sapflux": "sapfluxerr|kspsapfluxerr|detfluxerr"},
        remarks={"sapflux": "since the detrended flux has lost any variation slower than hours"},
        cuts=_QUALITY,
    ),
    Archive(
        "TGLC",
        ("time", "apertureflux|calaperflux", "tglcflags"),
        heliocentric=True,
        values=_LIGHTKURVE | dict.fromkeys(("apertureflux", "psfflux", "calaperflux"), ""),
        remarks={"apertureflux": "since the calibrated fluxes have lost any slow variation"},
        cuts=tuple(Cut(key, "set", reason=MINOR_FLAG) for key in ("tglcflags", "tessflags")),
    ),
    Archive(
        "Kepler, K2 or TESS",
        ("time", "sapflux|pdcsapflux|cadenceno"),
        time=("time",),
        heliocentric=True,
        values={f"{k}flux": f"{k}fluxerr" for k in ("", "pdcsap", "sap", "kspsap", "det")},
        cuts=_QUALITY,
    ),
    Archive(
        "OGIP",
        ("time", "rate1?", "fracexp|timedel|xaxe"),
        values={"rate": "error|rateerr", "rate1": "error1"},
    ),
    Archive("OGLE", file_name=r"OGLE[-_].*", heliocentric=True, kind="mag"),
    Archive("RadVel", ("mnvel", "errvel"), heliocentric=True, values={"mnvel": "errvel"}),
    Archive(
        "Rubin",
        ("midpointmjdtai|expmidptmjd|midpointtai", "psfflux|psflux|psfdiffflux"),
        heliocentric=False,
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
        "SNANA",
        ("mjd", "fluxcal", "fluxcalerr", "flt|band"),
        prepare=preparing.snana_objects,
        values={"fluxcal": "fluxcalerr"},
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
