import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import convolve2d
from scipy.spatial import KDTree

from readchan.golden import SectorStreams
from readchan.golden.channels.grains import FourGrainMedium, VoronoiMedium
from readchan.golden.channels.granular import GranularChannel
from readchan.golden.channels.isi2d import Isi2d
from readchan.golden.channels.patches import draw_patches
from readchan.golden.detectors.pages.defects import find_defects
from readchan.golden.equalizers.pages import margin_for, train_page_equalizer
from support.pages import SKEWED, noiseless

RESPONSE = tuple(map(tuple, SKEWED))


def random_pages(count, *shape):
    bits = np.random.default_rng(0).integers(0, 2, (count, *shape), np.uint8)
    return bits, SectorStreams(0, 0, range(count))


def test_isi2d_is_a_convolution_in_white_noise():
    bits, streams = random_pages(2, 90, 110)
    noise = Isi2d(RESPONSE, 0.25).read(bits, streams) - [noiseless(page, SKEWED) for page in bits]
    # 20,000 samples give a variance to 1%.
    assert noise.var() == pytest.approx(0.25, rel=0.04)
    assert abs(np.mean(noise[:, 1:] * noise[:, :-1])) < 0.01


def test_a_pixel_has_the_bit_of_the_nearest_nucleus():
    (bits,), stream = random_pages(1, 12, 20)
    medium = VoronoiMedium(write_jitter_nm=0)
    nuclei = np.stack(medium.nuclei(bits.shape, stream)[:2], axis=-1).reshape(-1, 2)
    pixels = medium.write(bits, stream)
    pixel_nm = np.divide(medium.cell_nm, medium.pixels)
    distances, nearest = KDTree(nuclei).query((np.argwhere(pixels < 9) + 0.5) * pixel_nm, 2)
    cells = np.clip(nuclei[nearest[:, 0]] // medium.cell_nm, 0, np.subtract(bits.shape, 1))
    levels = 1.0 - 2 * bits[tuple(cells.astype(int).T)]
    inside = np.diff(distances**2)[:, 0] > 2 * medium.grain_nm * (pixel_nm[0] + medium.boundary_nm)
    assert inside.sum() > 500
    np.testing.assert_allclose(pixels.ravel()[inside], levels[inside])
    assert (pixels.ravel() * levels > -1e-5).all()


@pytest.mark.parametrize("spread", [0, 0.18, 0.5])
@pytest.mark.parametrize("shape", [(3, 2), (17, 33)])
def test_a_pixel_is_shared_by_its_two_nearest_grains(spread, shape):
    (bits,), stream = random_pages(1, *shape)
    medium = VoronoiMedium(write_jitter_nm=0, grain_spread=spread)
    nuclei = np.stack(medium.nuclei(shape, stream)[:2], axis=-1).reshape(-1, 2)
    pixels, pixel_nm = medium.write(bits, stream), np.divide(medium.cell_nm, medium.pixels)
    distances, nearest = KDTree(nuclei).query((np.argwhere(pixels < 9) + 0.5) * pixel_nm, 2)
    cells = np.clip(nuclei[nearest] // medium.cell_nm, 0, np.subtract(shape, 1)).astype(int)
    inside = np.diff(distances**2) * (1, -1) / (2 * medium.grain_nm)
    shares = np.clip((inside - medium.boundary_nm / 2) / pixel_nm.mean() + 0.5, 0, 1)
    expected = (shares * (1.0 - 2 * bits[cells[..., 0], cells[..., 1]])).sum(axis=1)
    np.testing.assert_allclose(pixels.ravel(), expected, atol=1e-3)


def test_four_grains_tile_the_page_and_keep_their_last_bit():
    (bits,), stream = random_pages(1, 20, 20)
    medium = FourGrainMedium()
    last = medium.last_squares(bits.shape, stream)
    shapes = set()
    for number in np.unique(last):
        rows, columns = np.nonzero(last == number)
        shapes.add((np.ptp(rows) + 1, np.ptp(columns) + 1, len(rows)))
        assert divmod(number, 40) == (rows.max(), columns.max())
    assert shapes == {(1, 1, 1), (1, 2, 2), (2, 1, 2), (2, 2, 4)}
    expected = 1.0 - 2 * bits[last // 40 // 2, last % 40 // 2]
    np.testing.assert_array_equal(medium.write(bits, stream), expected)


def test_the_head_is_a_gaussian_of_the_stated_width():
    from scipy.stats import norm

    bits, streams = random_pages(1, 9, 11)
    tidy = FourGrainMedium(grain_shapes=(1, 0, 0, 0))
    channel = GranularChannel(medium=tidy, noise_variance=0, head_along_nm=24, head_across_nm=12)
    edges = 18 * (np.arange(8) - 3.5) * np.sqrt(8 * np.log(2))
    response = np.outer(*(np.diff(norm.cdf(edges / width)) for width in (12, 24)))
    expected = convolve2d(np.pad(1.0 - 2 * bits[0], 4, constant_values=1), response, "valid")
    np.testing.assert_allclose(channel.read(bits, streams)[0], expected, atol=1e-4)


def test_a_saturated_medium_reads_as_the_peak():
    channel = GranularChannel(medium=VoronoiMedium(), noise_variance=0)
    samples = channel.read(np.zeros((2, 60, 60), np.uint8), SectorStreams(3, 0, [0, 1]))
    assert samples.mean() == pytest.approx(1, abs=0.005)
    assert not np.allclose(samples[0], samples[1])


@pytest.mark.parametrize("shape", ["rectangle", "connected"])
def test_a_patch_is_one_piece_of_its_area_anywhere_on_the_page(shape):
    patches = draw_patches(SectorStreams(0, 0, range(300)), (9, 12), (3, 4), shape)
    assert (patches.sum(axis=(1, 2)) == 12).all()
    assert {ndimage.label(patch)[1] for patch in patches} == {1}
    assert patches.any(axis=0).all()


def test_a_dead_patch_is_found_from_the_signal():
    bits, streams = random_pages(4, 64, 64)
    patches = draw_patches(streams, (64, 64), (20, 20))
    samples = Isi2d(RESPONSE, 0.05).read(bits, streams, strength=1.0 - patches)
    flags = find_defects(SKEWED, samples, 0.05)
    near = [ndimage.binary_dilation(patch, np.ones((9, 9))) for patch in patches]
    assert flags[patches].all()
    assert not flags[~np.array(near)].any()


def test_the_equalizer_is_the_least_squares_fit():
    bits, streams = random_pages(1, 40, 40)
    samples = Isi2d(RESPONSE, 0.1).read(bits, streams, margin=margin_for(3))
    taps, target, mse = train_page_equalizer(bits, samples, taps=3)
    units = np.eye(9).reshape(9, 3, 3)
    heard = [convolve2d(samples[0, 2:-2, 2:-2], unit, "valid").ravel() for unit in units]
    written = [convolve2d(1.0 - 2 * bits[0], unit, "valid").ravel() for unit in units]
    centre = written.pop(4)
    fit, squares, *_ = np.linalg.lstsq(np.transpose([*heard, *np.negative(written)]), centre)
    np.testing.assert_allclose(taps.ravel(), fit[:9], atol=1e-6)
    np.testing.assert_allclose(target.ravel(), np.insert(fit[9:], 4, 1), atol=1e-6)
    assert mse == pytest.approx(squares[0] / len(centre))
