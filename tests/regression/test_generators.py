"""Beams from images, isotropic emission, KV and waterbag beams, and trains, against closed forms."""

import io
import struct
import zlib

import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import MASS, write_columns, write_tree
from PIL import Image
from scipy import stats
from test_ranks import MPIEXEC, launch, particles_of, run_on  # noqa: F401

COUNT = 8192  # which puts no particle on the very edge of a pixel
PIXEL = 1e-5
# An F, whose bars differ in brightness, so that no mirror or turn leaves it as it is.
LETTER = np.zeros((7, 5), dtype=np.uint8)
LETTER[1:6, 1], LETTER[1, 2:5], LETTER[3, 2] = 100, 250, 30
TWISS = {
    "twiss_x": {"beta": 2, "alpha": 1.5, "norm_emit": 1e-6},
    "twiss_y": {"beta": 5, "alpha": -0.5, "norm_emit": 3e-6},
}


def deck_of(folder, distribution, **beam):
    beam = {"charge": 1e-12, "count": COUNT, "distribution": distribution} | beam
    return write_tree(folder, beam, [], {"time": 1e-15}, output={"snapshots": [0]})


@pytest.fixture
def generate(run_deck, tmp_path):
    def call(distribution, **beam):
        results = run_deck(deck_of(tmp_path, distribution, **beam), "--threads", 1)
        return ParticleGroup(str(min((results.folder / "snapshots").glob("*.h5"))))

    return call


def encoded(pixels, kind, mode=None, **options):
    stream = io.BytesIO()
    image = Image.fromarray(pixels)
    (image.convert(mode) if mode else image).save(stream, kind, **options)
    return stream.getvalue()


@pytest.fixture
def spot(generate, tmp_path):
    def call(content, **keys):
        (tmp_path / "spot").write_bytes(content)
        return generate({"image": {"file": "spot", "pixel_size": PIXEL, "origin": "middle"} | keys})

    return call


def assert_shows(bunch, pixels, height=PIXEL):
    """A quiet start misses a pixel's share by a few particles; a random one would by 35."""
    rows, columns = pixels.shape
    edges = [(np.arange(rows + 1) - rows / 2) * height, (np.arange(columns + 1) - columns / 2) * PIXEL]
    counts = np.histogram2d(-bunch.y, bunch.x, edges)[0]
    assert counts == pytest.approx(pixels / pixels.sum() * COUNT, abs=8)
    assert not counts[pixels == 0].any()


def distance_from_uniform(shares):
    """Kolmogorov's distance, which is about 0.01 for a random sample of COUNT."""
    return stats.kstest(shares, "uniform").statistic


def top_down_bmp():
    content = bytearray(encoded(LETTER[::-1], "BMP"))
    content[22:26] = struct.pack("<i", -len(LETTER))
    return bytes(content)


FORMATS = {
    "png": encoded(LETTER, "PNG"),
    "png of grey colours": encoded(LETTER, "PNG", "RGB"),
    "png with a palette": encoded(LETTER, "PNG", "P"),
    "png drawn by opacity": encoded(np.dstack([np.full_like(LETTER, 255), LETTER]), "PNG"),
    "bmp with a palette": encoded(LETTER, "BMP"),
    "bmp of 24 bits": encoded(LETTER, "BMP", "RGB"),
    "bmp of 32 bits": encoded(LETTER, "BMP", "RGBA"),
    "bmp from the top down": top_down_bmp(),
    "pgm": encoded(LETTER, "PPM"),
    "ppm": encoded(LETTER, "PPM", "RGB"),
    "pgm as text": b"P2\r\n# a camera\r\n5 7 255\r\n" + " ".join(map(str, LETTER.ravel())).encode() + b"\r\n",
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_spot_has_its_images_pixels_with_x_to_the_right_and_y_up(spot, name):
    assert_shows(spot(FORMATS[name]), LETTER)


@pytest.mark.parametrize("kind", ["PNG", "PPM"])
def test_both_bytes_of_a_16_bit_image_count(spot, kind):
    pixels = np.array([[0, 200, 255], [256, 700, 511]], dtype=np.uint16)
    assert_shows(spot(encoded(pixels, kind)), pixels)


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"mode": "RGB"}])
def test_a_jpeg_gives_what_another_reader_sees(spot, options):
    content = encoded(LETTER, "JPEG", **options)
    assert_shows(spot(content), np.array(Image.open(io.BytesIO(content)).convert("L")))


def test_a_spot_is_mirrored_stretched_cut_and_taken_from_a_channel(spot):
    assert_shows(spot(FORMATS["png"], mirror="x", pixel_height=3 * PIXEL), LETTER[:, ::-1], 3 * PIXEL)
    assert_shows(spot(FORMATS["png"], mirror="y", threshold="20 %"), np.where(LETTER > 50, LETTER, 0)[::-1])
    colours = np.dstack([LETTER, LETTER[::-1], LETTER[:, ::-1]])
    assert_shows(spot(encoded(colours, "BMP"), channel="blue"), LETTER[:, ::-1])
    assert_shows(spot(encoded(colours, "PNG"), channel="sum"), colours.sum(axis=2))


def test_a_tilted_gaussian_spot_has_its_moments_about_its_centroid(generate, tmp_path):
    covariance = np.array([[400, 150], [150, 225]])
    y, x = np.mgrid[140:-100:-1, -200:130]
    density = stats.multivariate_normal(cov=covariance).pdf(np.dstack([x, y]))
    (tmp_path / "spot.png").write_bytes(
        encoded(np.round(density / density.max() * 65535).astype(np.uint16), "PNG")
    )
    bunch = generate({"image": {"file": "spot.png", "pixel_size": PIXEL}, "x": 1e-3})
    assert [bunch.x.mean(), bunch.y.mean()] == pytest.approx([1e-3, 0], abs=PIXEL / 50)
    assert np.cov(bunch.x, bunch.y) / PIXEL**2 == pytest.approx(covariance + np.eye(2) / 12, rel=5e-3)


def png_that_claims(width, height):
    header = b"IHDR" + struct.pack(">II", width, height) + FORMATS["png"][24:29]
    return FORMATS["png"][:12] + header + struct.pack(">I", zlib.crc32(header)) + FORMATS["png"][33:]


NOISE = np.random.default_rng(0).integers(256, size=(40, 40), dtype=np.uint8)
BAD_IMAGES = {
    "empty": (b"", "is empty"),
    "text": (b"1 2\n3 4\n", "not a PNG"),
    "tiff": (encoded(LETTER, "TIFF"), "Save it as PNG"),
    "black": (encoded(0 * LETTER, "PNG"), "is black"),
    "no pixels": (b"P5 0 0 255 ", "no pixels"),
    "huge png": (png_that_claims(2_000_000, 1000), "2000000 by 1000 pixels"),
    "huge pgm": (b"P5 4294967296 4294967296 255 a", "over 100 million"),
    "colour": (encoded(np.dstack([LETTER, 0 * LETTER, LETTER]), "PNG"), "in colour"),
    "altered png": (FORMATS["png"][:50] + b"?" + FORMATS["png"][51:], "damaged"),
    "pgm copied as text": (encoded(NOISE, "PPM").replace(b"\n", b"\r\n"), "damaged"),
} | {f"cut {kind}": (encoded(NOISE, kind)[:-200], "damaged") for kind in ("PNG", "JPEG", "BMP", "PPM")}


@pytest.mark.parametrize("name", BAD_IMAGES)
def test_a_bad_image_is_refused_and_nothing_is_written(hornbeam, tmp_path, name):
    content, cause = BAD_IMAGES[name]
    (tmp_path / "laser.img").write_bytes(content)
    deck = deck_of(tmp_path, {"image": {"file": "laser.img", "pixel_size": PIXEL}})
    message = hornbeam("run", deck, "-o", tmp_path / "out", status=2).stderr
    assert "laser.img" in message
    assert cause in message
    assert not (tmp_path / "out").exists()


def test_isotropic_emission_has_one_energy_and_fills_the_half_sphere(generate):
    bunch = generate({"r": {"type": "uniform", "max": 1e-3}, "isotropic_energy": "0.55 eV"})
    assert bunch.p == pytest.approx(np.sqrt(0.55 * (0.55 + 2 * MASS)), rel=1e-12)
    assert distance_from_uniform(bunch.pz / bunch.p) < 1e-3
    assert distance_from_uniform(np.arctan2(bunch.py, bunch.px) / (2 * np.pi) + 0.5) < 1e-3
    emittance = 0.5e-3 * np.sqrt(2 * 0.55 / (3 * MASS))
    assert [bunch.norm_emit_x, bunch.norm_emit_y] == pytest.approx([emittance] * 2, rel=2e-3)


def normalised(bunch):
    """x, x', y and y' in units in which the Twiss ellipses are unit circles."""
    rows = []
    for plane in "xy":
        beta, alpha, emittance = TWISS[f"twiss_{plane}"].values()
        position, slope = bunch[plane], bunch[f"p{plane}"] / 5e6
        rows += list(
            np.array([position, alpha * position + beta * slope]) / np.sqrt(beta * emittance * MASS / 5e6)
        )
    return np.array(rows)


@pytest.mark.parametrize("shape", ["kv", "waterbag"])
def test_kv_and_waterbag_beams_have_their_shapes_and_twiss_parameters(generate, shape):
    u = normalised(generate(TWISS | {"pz": 5e6, "twiss_shape": shape}))
    assert np.cov(u, bias=True) == pytest.approx(np.eye(4), abs=3e-3)
    if shape == "kv":
        assert (u**2).sum(axis=0) == pytest.approx(4, rel=1e-9)
    else:
        assert distance_from_uniform(((u**2).sum(axis=0) / 6) ** 2) < 5e-3
    for first, second in zip(*np.triu_indices(4, 1), strict=True):
        squared = u[first] ** 2 + u[second] ** 2
        assert distance_from_uniform(squared / 4 if shape == "kv" else 1 - (1 - squared / 6) ** 2) < 8e-3


def train_deck(folder, source, train):
    if source == "file":
        columns = {"x": [0, 1e-4, 3e-4], "y": 0, "z": 0, "px": 0, "py": 0, "pz": 1e6, "t": [0, 1e-12, 2e-12]}
        beam = {"file": write_columns(folder / "bunch.txt", **columns, id=np.array([7, 3, 20]))}
    else:
        pulse = {"t": {"type": "gaussian", "sigma": 1e-12}, "r": {"type": "uniform", "max": 1e-3}, "pz": 1e6}
        beam = {"count": 3, "distribution": pulse}
    beam |= {"charge": 6e-12, "train": train}
    return write_tree(folder, beam, [], {"time": 3e-9}, output={"screens": [{"name": "end", "z": 0.1}]})


@pytest.mark.parametrize("source", ["file", "distribution"])
@pytest.mark.parametrize("spacing", [{"spacing": "800 ps"}, {"frequency": "1.25 GHz"}])
def test_a_train_repeats_the_bunch_with_its_charge_and_new_ids(run_deck, tmp_path, source, spacing):
    results = run_deck(train_deck(tmp_path, source, {"count": 4} | spacing))
    ids, x, *_, t, weight = particles_of(results.folder / "screens/end.h5").reshape(-1, 4, 3)
    assert len(np.unique(ids)) == 12
    assert weight == pytest.approx(2e-12, rel=1e-12, abs=0)
    assert x - x[0] == pytest.approx(0, abs=1e-15)
    assert t - t[0] == pytest.approx(np.outer(np.arange(4), [800e-12] * 3), abs=1e-18)


@pytest.mark.skipif(not MPIEXEC, reason="the program was built without MPI")
@pytest.mark.parametrize("source", ["file", "distribution"])
def test_a_train_is_the_same_on_more_ranks_than_a_bunch_has_particles(run_deck, run_on, tmp_path, source):  # noqa: F811
    deck = train_deck(tmp_path, source, {"count": 4, "spacing": 8e-10})
    alone, shared = (particles_of(run.folder / "screens/end.h5") for run in (run_deck(deck), run_on(4, deck)))
    assert shared == pytest.approx(alone, rel=1e-9, abs=0)


def test_converge_varies_the_count_of_one_bunch_of_a_train(hornbeam, tmp_path):
    deck = train_deck(tmp_path, "distribution", {"count": 4, "spacing": 8e-10})
    done = hornbeam("converge", deck, "--set", "beam.count=2000", "--threads", 1, cwd=tmp_path)
    assert "from 500 to 8000" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("beam", "cause"),
    [
        ({"train": {"count": 2}}, "spacing is missing"),
        ({"train": {"count": 2, "spacing": 770}}, "more than a second"),
        ({"train": {"count": 1e9, "spacing": 1e-9}}, "too many"),
        ({"distribution": {"pz": 1e6, "twiss_x": TWISS["twiss_x"], "twiss_shape": "kv"}}, "Give both"),
        ({"distribution": {"isotropic_energy": 1, "mean_transverse_energy": 1}}, "together with"),
    ],
)
def test_impossible_beams_are_refused(hornbeam, tmp_path, beam, cause):
    assert cause in hornbeam("check", deck_of(tmp_path, **{"distribution": {}} | beam), status=2).stderr
