"""What is known of each archive. The general rules of ``names`` fill in whatever is left out.

Columns are named by key: in lower case, with letters and digits only. The first entry that fits a
table is taken, so an archive comes before any more general one that it resembles.
"""

from distperiod.curve.arrays import MJD_ZERO
from distperiod.io.archives import calibrating, preparing
from distperiod.io.archives.entry import Archive, Calibration, Cut, Series
from distperiod.io.schema import MINOR_FLAG

_CATFLAGS = (
    Cut("catflags", "at least", 32768),
    Cut("catflags", "bits", 256 | 512 | 1024),  # Saturated, dead or undefined pixels.
    Cut("catflags", "set", reason=MINOR_FLAG),
)
# Each reference image leaves an offset of its own in the differences.
_ZTF_REFERENCE = ("rfid", "field")
_ZTF_BANDS = {"1": "g", "2": "r", "3": "i"}
_GAIA_ZERO = 2_455_197.5
_KEPLER_ZERO = 2_454_833.0
# The bits that lightkurve 2.6 cuts by default. The two missions number them differently.
_KEPLER_BITS = 1 | 2 | 4 | 8 | 32 | 256 | 2**14 | 2**16 | 2**20
_TESS_BITS = 1 | 2 | 4 | 8 | 16 | 32 | 128 | 512 | 2**14
_KEPLER_CUTS = tuple(Cut(key, "bits", _KEPLER_BITS) for key in ("quality", "sapquality"))
_MISSION_FLUXES = {f"{k}flux": f"{k}fluxerr" for k in ("", "pdcsap", "sap", "kspsap", "det")}
_EXPOSURE = ("fracexp", "goodtime", "exposure", "timedel")
_YES, _NO = ("1", "1.0", "T", "TRUE", "Y", "YES"), ("0", "0.0", "F", "FALSE", "N", "NO")
_PLACEHOLDER = "placeholder such as 99.99"
# lightkurve puts the user's choice, perhaps processed, in these columns beside the archive's.
_LIGHTKURVE = {"flux": "fluxerr"}
_RUBIN_FLAGS = ("{value}flag", "invalidpsfflag", "pixelflagssaturatedcenter", "pixelflagsedge")
_AAVSO_HEADER = (
    "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comment Code(s),Comp Star 1,"
    "Comp Star 2,Charts,Comments,Transformed,Airmass,Validation Flag,Cmag,Kmag,HJD,Star Name,"
    "Observer Affiliation,Measurement Method"
)

GENERAL_CUTS = (
    *(
        Cut(column, "set", reason="upper limit", always=True)
        for column in ("upperlimit", "isupperlimit", "islimit", "fainterthan", "nondetection")
    ),
    # These may as well hold each image's limiting magnitude. The first is VizieR's.
    *(
        Cut(column, "one of", ("<", ">", "<=", ">=", *_YES), "upper limit", always=True)
        for column in ("l{value}", "limit", "uplim", "ul", "isul", "limitflag")
    ),
    *(
        Cut(column, "one of", _NO, "upper limit", always=True)
        for column in ("detected", "isdetected")
    ),
)

ARCHIVES = (
    Archive(
        "AAVSO",
        ("jd", "magnitude", "observercode|validationflag"),
        header=tuple(_AAVSO_HEADER.split(",")),
        cells={1: r"2\d{6}(\.\d*)?", 2: r"<?-?[\d.]+:?", 5: r"\D.*", 20: "STD|DIFF?|ABS|STEP|"},
        heliocentric=False,
        optional_errors=True,
        band=("band",),
        differential=("measurementmethod", "observercode", "compstar1"),
        cuts=(Cut("validationflag", "one of", ("T", "D", "Y")),),
        upper_case_names=True,
    ),
    Archive(
        "ALCDEF",
        format="ALCDEF",
        light_time="lighttime",
        optional_errors=True,
        instrument=("block",),
    ),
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
        cuts=(
            Cut("grade", "one of", ("C", "D")),
            *(
                Cut(f"mag{n}", "at least", 29.99, _PLACEHOLDER, of=f"mag{n}", always=True)
                for n in range(5)
            ),
        ),
    ),
    Archive(
        "AstroImageJ",
        ("relfluxt1",),
        values={"relfluxt1": "relfluxerrt1"},
        cuts=(Cut("saturated", "set"),),
    ),
    Archive(
        "ATLAS",
        ("mjd", "ujy", "dujy"),
        heliocentric=False,
        values={"ujy": "dujy"},
        kind="flux",
        band=("f",),
        cuts=(Cut("err", "set"), Cut("m", "at most", 0, "negative flux", of="m")),
    ),
    Archive(
        "Catalina",
        ("masterid|inputid|id", "mag", "mjd", "blend"),
        heliocentric=False,
        cuts=(Cut("blend", "set"),),
    ),
    Archive(
        "C-Munipack",
        ("h?jd.*", "vc", "s1"),
        prepare=preparing.munipack_remarks,
        values={"vc": "s1"},
        kind="mag",
        cuts=(Cut("vc", "at least", 99, _PLACEHOLDER, of="vc", always=True),),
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
        cuts=(Cut("quality", "bits", _TESS_BITS | 2**17 | 2**18),),  # With eleanor's own two.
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
        heliocentric=False,
        values={"calibratedmagnitude": "calibratederror"},
        band=("filter",),
        cuts=(
            Cut("magnitude", "at most", 0, "not calibrated"),
            Cut("calibratederror", "at most", 0, "not calibrated"),
            # Source Extractor's 1 and 2 mean neighbours; from 4 on, saturation or truncation.
            Cut("flags", "at least", 4),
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
        cuts=_KEPLER_CUTS,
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
        # QLP's own mark of a bad cadence moved with sector 56.
        cuts=(Cut("quality", "bits", _TESS_BITS | 2**12 | 2**29 | 2**30),),
    ),
    Archive(
        "TGLC",
        ("time", "apertureflux|calaperflux", "tglcflags"),
        heliocentric=True,
        values=_LIGHTKURVE | dict.fromkeys(("apertureflux", "psfflux", "calaperflux"), ""),
        remarks={"apertureflux": "since the calibrated fluxes have lost any slow variation"},
        cuts=(Cut("tglcflags", "set"), Cut("tessflags", "bits", _TESS_BITS)),
    ),
    Archive(
        "Kepler or K2",
        ("time", ".*flux", "(sap)?quality", "sapquality|mission:(kepler|k2)"),
        time=("time",),
        heliocentric=True,
        values=_MISSION_FLUXES,
        cuts=_KEPLER_CUTS,
    ),
    Archive(
        "Kepler, K2 or TESS",
        (
            "time",
            "sapflux|pdcsapflux|cadenceno|mission:tess",
            "sapflux|pdcsapflux|cadenceno|quality",
        ),
        time=("time",),
        heliocentric=True,
        values=_MISSION_FLUXES,
        # The name QUALITY is TESS's. It has no bits from 16 on, so those can only be Kepler's.
        cuts=(Cut("quality", "bits", _TESS_BITS | _KEPLER_BITS >> 16 << 16),),
    ),
    Archive(
        "OGIP",
        ("time", "rate1?|counts|countrate", "fracexp|goodtime|timedel|xaxe|staterr"),
        time=("time",),
        values={
            "rate": "error|rateerr",
            "rate1": "error1",
            "netrate": "errrate",
            "countrate": "countrateerr",
            "counts": "error|staterr",
        },
        calibrations=(
            Calibration(r"(net|count)?rate\d?", (), _EXPOSURE, calibrating.exposed_rate),
            Calibration(
                "counts",
                (),
                _EXPOSURE,
                calibrating.exposed_counts,
                "The counts were divided by their exposure.",
                "flux",
            ),
        ),
    ),
    Archive("OGLE", file_name=r"OGLE[-_].*", heliocentric=True, kind="mag"),
    Archive("QDP", format="QDP", kind="flux"),
    Archive("RadVel", ("mnvel", "errvel"), heliocentric=True, values={"mnvel": "errvel"}),
    Archive(
        "Rubin",
        ("midpointmjdtai|expmidptmjd|midpointtai", "psfflux|psflux|psfdiffflux"),
        time_zero=MJD_ZERO,
        heliocentric=False,
        time_scale="tai",
        # In a table of detections psfFlux is the difference, and scienceFlux the total.
        values={f"{k}flux": f"{k}fluxerr" for k in ("science", "psf", "ps", "psfdiff")},
        cuts=(
            *(Cut(key, "set") for key in _RUBIN_FLAGS),
            Cut("forcedpsffluxflag", "set", of="scienceflux"),
        ),
    ),
    Archive(
        "SDSS Stripe 82",
        header=("ra", "dec", *(f"{k}_{b}" for b in "ugriz" for k in ("mjd", "mag", "err"))),
        cells=dict.fromkeys((3, 6, 9, 12, 15), r"5\d{4}\.\d*|-99\.\d*") | {17: r"-?[\d.]+"},
        heliocentric=False,
    ),
    Archive(
        "SNANA",
        ("mjd", "fluxcal", "fluxcalerr", "flt|band"),
        prepare=preparing.snana_objects,
        values={"fluxcal": "fluxcalerr"},
    ),
    Archive(
        "WISE",
        ("mjd", "w[1-4]mpro", "w[1-4]sigmpro|qualframe"),
        heliocentric=False,
        series=tuple(
            Series(
                band,
                "mjd",
                f"{band}mpro",
                f"{band}sigmpro",
                (Cut(f"{band}sigmpro", "empty", reason="upper limit", always=True),),
            )
            for band in ("w1", "w2", "w3", "w4")
        ),
        cuts=(Cut("qualframe", "at most", 0),),
    ),
    Archive(
        "ZTF (IRSA)",
        ("oid", "catflags", "filtercode", "ra", "dec"),
        heliocentric=False,
        cuts=_CATFLAGS,
        match_radius=1.5,
        match_by="oid",
    ),
    Archive("ZTF", ("catflags",), band_names=_ZTF_BANDS, cuts=_CATFLAGS),
    Archive(
        "ZTF alerts",
        ("magpsf", "sigmapsf|isdiffpos", "fid|isdiffpos"),
        heliocentric=False,
        values={"magpsfcorr": "sigmapsfcorrext", "magpsf": "sigmapsf"},
        calibrations=(
            Calibration(
                "magpsf",
                ("isdiffpos", "magnr"),
                ("distnr",),
                calibrating.with_reference,
                "The values are the magnitudes of the reference source plus the difference.",
            ),
            Calibration(
                "magpsf",
                ("isdiffpos",),
                (),
                calibrating.signed_difference,
                "There is no magnr, so the values are differences of flux, with their sign.",
                "flux",
                "uJy",
                _ZTF_REFERENCE,
            ),
        ),
        remarks={"magpsf": "which without isdiffpos lack their sign, so a period may be halved"},
        band_names=_ZTF_BANDS,
        cuts=(Cut("magpsfcorr", "at least", 99, _PLACEHOLDER, of="magpsfcorr", always=True),),
    ),
    Archive(
        "ZTF forced photometry",
        ("forcediffimflux", "jd|mjd"),
        prepare=preparing.commented_position,
        heliocentric=False,
        values={"forcediffimflux": "forcediffimfluxunc"},
        calibrations=(
            Calibration(
                "forcediffimflux(ap)?",
                ("zpdiff",),
                (),
                calibrating.on_zero_point,
                "The counts were turned into µJy, with each image's zpdiff.",
                "flux",
                "uJy",
                _ZTF_REFERENCE,
            ),
        ),
        remarks={"forcediffimflux": "which without zpdiff are counts on no common scale"},
        cuts=(Cut("infobitssci", "at least", 2**25),),
    ),
)
