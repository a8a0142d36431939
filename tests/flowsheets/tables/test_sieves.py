import pytest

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
    found = sieve(tmp_path, LAYOUTS[layout], size_unit="mm")
    assert found.diameters == pytest.approx([5e-5, 3e-4, 7.5e-4])
    assert found.mass_fractions == pytest.approx([0.2, 0.5, 0.3])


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
    ],
)
def test_a_doubtful_analysis_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        sieve(tmp_path, text)
