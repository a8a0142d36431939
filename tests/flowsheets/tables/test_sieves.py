import pandas as pd
import pytest
from laboratory_files import DIALECTS, save

from hetflow.flowsheets.tables import read_sieve
from hetflow.numerics.errors import InputError

# One sample, with 20 % in 0 to 0.1 mm, 50 % in 0.1 to 0.5 mm and 30 % in 0.5 to 1 mm.
LAYOUTS = {
    "bounds and assays": "size_retained,size_passing,mass_pct,fe\n0.5,1,30,64\n0.1,0.5,50,62\n0,0.1,20,55",
    "index": ",lower (mm),upper (mm),mass fraction\n0,0,0.1,0.2\n1,0.1,0.5,0.5\n2,0.5,1,0.3",
    "apertures": "Mesh,Sieve (mm),Mass retained (g)\n18,1,0\n35,0.5,60\n140,0.1,100\n,Pan,40\nTotal,,200",
    "two measures": "aperture;mass (g);% retained;% passing\n1;0;0;100\n0,5;60;30;70\n0,1;100;50;20\npan;40;20;0",
    "ranges": "size (mm),wt%\n0.5-1,30\n-0.5+0.1,50\n<0.1,20",
    "passing": "size (mm),passing (%)\n1,100\n0.5,70\n0.1,20",
    "cumulative retained": "sieve (mm),cumulative retained (%)\n1,0\n0.5,30\n0.1,80\npan,100",
    "diameters": "diameter,weight (wt%),Fe (%)\n50 um,20,60\n300 um,50,61\n750 um,30,62",
}


def sieve(tmp_path, text, **options):
    (tmp_path / "sieve.csv").write_text(text)
    return read_sieve(tmp_path / "sieve.csv", **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_classes(tmp_path, layout):
    assert_the_sample(sieve(tmp_path, LAYOUTS[layout], size_unit="mm"))


SHAPES = "\n\nShape class||p3 [%]|Q3 [%]\n" + "\n".join(
    f"0.{n}|0.{n + 1}|12.5|{12.5 * n}" for n in range(1, 9)
)
CLASSES = "0|100|20.0|20.0\n100|500|50.0|70.0\n500|1000|30.0|100.0\n1000|1000000|0.0|100.0"
WEIGHINGS = "1|410.2|410.2\n0.5|380.5|386.5\n0.1|352.0|362.0\npan|365.0|369.0"
TWO_SAMPLES = (
    "Sample|D50 (µm)|Result between sizes (um)||||\n|||0|100|500|1000\nA|340||20|50|30|\nB|90||60|30|10|"
)
# The same sample, as laboratories and instruments write it.
EXPORTS = {
    "tare and gross": "Opening (mm)|Mass of sieve (g)|Mass of sieve + sample (g)\n" + WEIGHINGS,
    "in German": "Maschenweite [mm]|Sieb leer [g]|Sieb + Probe [g]\n" + WEIGHINGS.replace("pan", "Boden"),
    "weighings and their difference": "Aperture (mm)|Initial (g)|Final (g)|Difference (g)\n"
    "1|410|410|0\n0.5|380|386|6\n0.1|350|360|10\npan|300|304|4",
    "a pan with dashes for its size": "Sieve #|Diameter (mm)|Retained (g)\n18|1|0\n35|0.5|6\n140|0.1|10\nPan|---|4",
    "the volume in each class": "Size Classes (µm)|% Volume In\n0.000001|20\n100|50\n500|30\n1000|0",
    "a remark between the caption and the sizes": TWO_SAMPLES.rpartition("\n")[0].replace(
        "\n", "\nBy AB\n", 1
    ),
    "sieves as headings": "Sample|1 mm|0.5 mm|0.1 mm|Pan|Total (g)\nA|0|6|10|4|20",
    "empty and full": "Sieve (mm)|Empty (g)|Full (g)\n" + WEIGHINGS,
    "a sieve and its soil": "Aperture (mm)|Sieve weight (g)|Weight of sieve and soil retained (g)\n"
    + WEIGHINGS,
    "gross first, in other units": "aperture (mm)|gross (kg)|tare (g)\n1|0.41|410\n0.5|0.386|380\n"
    "0.1|0.36|350\npan|0.304|300",
    "a whole work sheet": "Sieve No.|Opening (mm)|Mass of sieve (g)|Sieve + soil (g)|Soil retained (g)|% retained|"
    "Cumulative % retained|% finer\n18|1|410.2|410.2|0|0|0|100\n35|0.5|380.5|386.5|6|30|30|70\n"
    "140|0.1|352.0|362.0|10|50|80|20\nPan|-|365.0|369.0|4|20|100|-\nTotal||||20|100||\n\n"
    "Sample mass (g)|20.1\nD50 (mm)|0.34",
    "mass on the sieve": "aperture (mm)|tare (g)|mass on sieve (g)\n1|410|0\n0.5|380|6\n0.1|352|10\npan|365|4",
    "two sizes under one heading": "Size class|[µm]|p3 [%]|Q3 [%]\n" + CLASSES,
    "a heading left blank": "Size class [µm]||p3 [%]|Q3 [%]\n" + CLASSES,
    "a longer table of shapes below": "x [µm] at Q3 = 50.0 %|340\n\nSize class|[µm]|p3 [%]|Q3 [%]\n"
    + CLASSES
    + SHAPES,
    "a wider table of shapes below": "Size class|[µm]|p3 [%]|Q3 [%]\n"
    + CLASSES
    + "\n\nShape|SPHT|Symm|b/l|Conv\n"
    + "\n".join(f"0.{n}|1.5|2.5|3.5|4.5" for n in range(1, 9)),
    "the running total alone": "Size class|[µm]|Q3 [%]|1-Q3 [%]|q3 [%/µm]\n0|100|20|80|0.2\n"
    "100|500|70|30|0.125\n500|1000|100|0|0.06",
    "a size and its total": "x/µm|Q3/%|q3lg\n100|20.0|0.2\n500|70.0|0.7\n1000|100.0|1.0",
    "the top of each class, by its total": "Diameter (µm)|q (%)|Undersize (%)\n100|20|20\n500|50|70\n1000|30|100",
    "channels from the coarse end": "Size(um)|%Chan|%Pass\n1000|30.0|100.0\n500|50.0|70.0\n100|20.0|20.0",
    "a header of three lines, and a last edge": "Channel Diameter (Lower)|Diff.\num|Volume\n|%\n0|20\n"
    "100|50\n500|30\n1000",
    "by volume and by number": "Channel Diameter (Lower)|Diff.|Diff.\num|Number|Volume\n|%|%\n0|99|20\n"
    "100|1|50\n500|0|30\n1000",
    "one sample to a row": TWO_SAMPLES.rpartition("\n")[0],
    "one sample to a row, between and below": "Sample|D [4, 3] - Volume weighted mean|Result Between Sizes "
    "(Sizes in um)||||"
    "Result Below Sizes (Sizes in um)||\n||0|100|500|1000|100|500|1000\nA|385|20|50|30||20|70|100",
    "ranges as headings": "Sample|D50 (µm)|<100 µm|100-500 µm|500-1000 µm\nA|340|20|50|30",
    "a sieve analysis on its side": "Sieve (mm)|1|0.5|0.1|pan\nTare (g)|410|380|350|300\nGross (g)|410|386|360|304",
    "passing, on its side": "Sieve (mm)|1|0.5|0.1\nPassing (%)|100|70|20",
}


def assert_the_sample(found):
    assert found.diameters == pytest.approx([5e-5, 3e-4, 7.5e-4])
    assert found.mass_fractions == pytest.approx([0.2, 0.5, 0.3])


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_same_classes(tmp_path, export, dialect):
    assert_the_sample(read_sieve(save(tmp_path, EXPORTS[export], dialect)))


@pytest.mark.parametrize(
    ("text", "cause", "keys"),
    [
        (TWO_SAMPLES, "--sample", {"sample": "A"}),
        ("aperture (mm)|B|A\n1|0|0\n0.5|10|30\n0.1|10|50\npan|80|20", "--sample", {"sample": "A"}),
        ("size (mm)|volume (%)\n0.1|20\n0.5|50\n1|30", "size_is", {"size_is": "upper"}),
        ("size (mm)|volume (%)\n0.05|20\n0.3|50\n0.75|30", "size_is", {"size_is": "mean"}),
        ("Record|Name|100|500|1000\n1|A|20|50|30", "size_unit", {"size_unit": "um", "size_is": "upper"}),
        ("size (mm)|passing (%)\n0.1-0.5|20\n0.5-1|70\n1-2|100", "size_is", {"size_is": "lower"}),
        (
            "sieve (mm)|tare (g)|mass (g)\n1|0|0\n0.5|1|6\n0.1|1|10\npan|1|4",
            "may include",
            {"sample": "mass"},
        ),
        (
            "sieve (mm)|mass (g)|passing (%)\n1|0|100\n0.5|6|60\n0.1|10|20\npan|4|0",
            "running total",
            {"sample": "mass"},
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_key_settles_what_the_file_leaves_open(tmp_path, text, cause, keys):
    path = save(tmp_path, text, "commas")
    with pytest.raises(InputError, match=cause):
        read_sieve(path)
    assert_the_sample(read_sieve(path, **keys))


def test_a_frame_with_one_sample_to_a_row():
    frame = pd.DataFrame([["A", 20, 50, 30]], columns=["sample", 100, 500, 1000])
    assert_the_sample(read_sieve(frame, size_unit="um", size_is="upper"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LAYOUTS["bounds and assays"], "no unit"),
        ("sieve (mm),mass (g)\n0.5,60\npan,40", "no upper size"),
        ("sieve (mm),mass (%)\n1,0\n0.5,60\npan,20", "adds up to 80, not 100"),
        ("sieve (mm),mass (g)\n1,0\n0.5,-6\npan,20", "negative"),
        ("sieve (mm),mass (g)\n1,0\n0.5,0", "adds up to 0"),
        ("sieve (mm),mass (g)\n1,0\n0.5,6\n0.5,2", "overlaps"),
        ("from (mm),to (mm),mass (g)\n0,0.6,5\n0.5,1,5", "overlaps"),
        ("size (mm),mass (g)\n1,5\n0.5,6", "aperture or a mean"),
        ("mesh,mass (g)\n18,5\n35,6", "Mesh numbers"),
        ("sieve (mm),passing (%)\n1,100\n0.5,20\n0.1,70", "steadily"),
        ("sieve (mm),mass A (g),mass B (g)\n1,0,0\n0.5,6,1\npan,2,9", "different distributions"),
        ("size (mm),mass of sieve (g)\n0.5-1,380\n<0.5,365", "cannot be told from that of the sieves"),
        ("size (mm),sieve + sample (g)\n0.5-1,386\n<0.5,369", "cannot be told from that of the sieves"),
        ("size (mm),mass (g),gross (g)\n0.5-1,380,386\n<0.5,365,369", "may be the tare"),
        ("size (mm),W1 (g),W2 (g)\n0.5-1,380,386\n<0.5,365,369", "If they are weighings"),
        ("size (mm),tare (g),gross (g)\n0.5-1,380,386\n<0.5,365,360", "less than"),
        ("size (mm),number (%)\n0.5-1,30\n<0.5,70", "by mass or volume"),
        ("size (mm),p0 [%],Q0 [%]\n<0.5,70,70\n0.5-1,30,100", "by mass or volume"),
        ("sieve (mm),mass (g)\n1,0\n0.5,\npan,20", "missing"),
        ("from (um),to (um),p3 (%)\n0,100,90\n100,1000000,10", "no upper size"),
    ],
)
def test_a_doubtful_analysis_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        sieve(tmp_path, text)
