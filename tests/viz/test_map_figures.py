"""Scalp maps, time-frequency maps, direction and networks draw what they are given."""

import mne
import numpy as np
import pytest
from matplotlib.collections import LineCollection

import mne_emgcoh as ec


@pytest.fixture(scope="module")
def epochs():
    options = {"sfreq": 250, "eeg": 16, "electrode": "C3", "seed": 0}
    raw = ec.simulate_hold(40, muscles=("TA", "$MG$", "_SL"), **options)
    return ec.fixed_epochs(ec.preprocess_emg(raw), duration=0.5)


@pytest.fixture(scope="module")
def table(epochs):
    return ec.scalp_map(epochs, n_permutations=99, seed=0)


def marks(fig):
    (line,) = (x for x in fig.axes[0].lines if x.get_markerfacecolor() == "w")
    return line.get_xydata()


def test_the_map_marks_the_sensors_that_are_significant(epochs, table):
    own = table[table["muscle"] == "TA"].iloc[::-1]  # not in the Info's order
    own = own.assign(p=np.where(own["channel"] == "C3", 0.05, 0.06))
    fig = ec.viz.plot_scalp_map(own, epochs.info)
    ((x, y),) = marks(fig)
    image = fig.axes[0].images[0]
    values, (left, right, low, high) = image.get_array(), image.get_extent()
    row, column = np.unravel_index(values.argmax(), values.shape)
    assert x < -0.02  # the left hemisphere
    assert np.linspace(left, right, len(values))[column] == pytest.approx(x, abs=0.01)
    assert np.linspace(low, high, len(values))[row] == pytest.approx(y, abs=0.01)
    assert image.get_clim() == (0, own["mean_debiased"].max())


def test_a_laplacian_is_mapped(epochs):
    csd = mne.preprocessing.compute_current_source_density(epochs)
    table = ec.scalp_map(csd, "TA", n_permutations=99, seed=0)
    assert len(marks(ec.viz.plot_scalp_map(table, csd.info))) == sum(table["p"] <= 0.05)


@pytest.mark.parametrize("ch_type", ["mag", "grad"])
def test_meg_is_mapped_by_site(ch_type):
    layout = mne.channels.read_layout("Vectorview-all")
    names = sorted(layout.names)[:36]
    kinds = ["mag" if name.endswith("1") else "grad" for name in names]
    info = mne.create_info(names, 600.0, kinds)
    for channel in info["chs"]:  # the three sensors of a site lie at one place
        x, y = layout.pos[layout.names.index(channel["ch_name"][:-1] + "1"), :2] - 0.5
        channel["loc"][:] = np.r_[0.15 * x, 0.15 * y, 0.06, np.eye(3).ravel()]
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    data = np.random.default_rng(0).normal(size=(37, int(4 * info["sfreq"])))
    data[3:6] += 3 * data[-1]  # the three sensors of one site
    raw = mne.io.RawArray(data[:-1], info)
    muscle = mne.io.RawArray(data[-1:], mne.create_info(["TA"], info["sfreq"], "emg"))
    raw.add_channels([muscle], force_update_info=True)
    table = ec.scalp_map(ec.fixed_epochs(raw, duration=0.2), n_permutations=99, seed=0)
    assert len(marks(ec.viz.plot_scalp_map(table, raw.info, ch_type=ch_type))) == 1
    with pytest.raises(ec.InputError, match="Choose with ch_type="):
        ec.viz.plot_scalp_map(table, raw.info)


def test_a_map_refuses_what_it_cannot_draw(epochs, table):
    own = table[table["muscle"] == "TA"]
    for rows, info, options, message in [
        (own, epochs.copy().set_montage(None).info, {}, "set_montage"),
        (table, epochs.info, {}, "Choose with muscle="),
        (table, epochs.info, {"muscle": "ta"}, "Did you mean 'TA'"),
        (own.iloc[[0, 0, 1, 2]], epochs.info, {}, "several rows"),
        (own.head(2), epochs.info, {}, "3 sensors"),
        (own, epochs.info, {"value": "area"}, "area"),
        (own, epochs.info, {"vmax": 0}, "vmax"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            ec.viz.plot_scalp_map(rows, info, **options)
    with pytest.raises(TypeError, match="raw.info"):
        ec.viz.plot_scalp_map(own, epochs)


def test_clusters_are_outlined_where_they_lie(epochs):
    drive = ec.Drive(strength=0.5, phase=(70, 100))
    raw = ec.preprocess_emg(ec.simulate_walking(60, sfreq=500, drive=drive, seed=0))
    options = {"duration": 0.2, "unit": "percent", "fmax": 50, "detrend": "envelope"}
    con = ec.sliding_coherence(raw, "right", offsets=[25, 45, 65, 85], **options)
    p = ec.cluster_pvalues(raw, con, n_permutations=99, seed=0)
    ax = ec.viz.plot_time_frequency(con, pvalues=p).axes[0]
    mesh, outline = ax.collections
    np.testing.assert_array_equal(mesh.get_array(), con.get_data()[0, 1:])
    assert isinstance(outline, LineCollection)
    corners, (f, t) = (
        np.concatenate(outline.get_segments()),
        np.nonzero(p.get_data()[0] <= 0.05),
    )
    np.testing.assert_allclose(
        corners.min(0), [con.times[t.min()] - 10, con.freqs[f.min()] - 2.5]
    )
    np.testing.assert_allclose(corners.max(0), [95, con.freqs[f.max()] + 2.5])
    assert ax.get_xlabel() == "Gait cycle (% from right heel strike)"
    course = ec.coherence_course(epochs, [("TA", "$MG$"), ("C3", "TA")], size=80)
    fig = ec.viz.plot_time_frequency(course, ("C3", "TA"))
    assert fig.axes[0].get_xlabel() == "Time in the recording (s)"
    for args, options, message in [
        ((course,), {}, "pair="),
        ((p,), {}, "sliding_coherence"),
        ((con,), {"pvalues": con}, "cluster_pvalues"),
        ((course, ("C3", "TA")), {"pvalues": p}, "other frequencies"),
        ((con,), {"fmin": 70}, "No frequency"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            ec.viz.plot_time_frequency(*args, **options)


def test_direction_is_named_after_the_channel_that_leads(epochs):
    parts = ec.directionality(epochs, [("TA", "C3")])
    lines = ec.viz.plot_directionality(parts).axes[0].lines
    size = {line.get_label(): np.sum(line.get_ydata()) for line in lines}
    assert size["C3 leads"] > 2 * size["TA leads"]
    total = size["C3 leads"] + size["TA leads"] + size["Zero lag"]
    assert total == pytest.approx(size["Coherence"])
    with pytest.raises(ec.InputError, match="directionality"):
        ec.viz.plot_directionality(parts["forward"])


def test_networks_show_the_band_s_outcome(epochs):
    con = ec.coherence(epochs, [("TA", "$MG$"), ("_SL", "TA")])
    first, second = ec.band_summary(con)["mean_debiased"]
    fig = ec.viz.plot_matrix(con)
    expected = np.full((3, 3), np.nan)
    expected[0, 1:] = expected[1:, 0] = first, second
    shown = fig.axes[0].images[0].get_array().filled(np.nan)
    np.testing.assert_allclose(shown, expected)
    assert fig.axes[0].get_xticklabels()[1].get_text() == r"\$MG\$"
    assert len(ec.viz.plot_circle(con).axes[0].patches) == 2
    (edge,) = ec.viz.plot_circle(con, n_lines=1).axes[0].patches
    # The nodes run clockwise from the top.
    assert (edge.get_path().vertices[-1, 0] > 0) == (first > second)
    with pytest.raises(ec.InputError, match="squared coherence"):
        ec.viz.plot_circle(ec.coherency(epochs, [("TA", "C3")]))


def pixels(fig):
    fig.axes[0].set_title("")
    fig.canvas.draw()
    return np.array(fig.canvas.buffer_rgba())


@pytest.mark.parametrize("plot", [ec.viz.plot_matrix, ec.viz.plot_circle])
def test_a_network_takes_one_named_band(epochs, plot):
    con = ec.coherence(epochs.copy().pick("emg"))
    named, bare, usual = (
        plot(con, bands={"low": (8, 20)}),
        plot(con, (8, 20)),
        plot(con),
    )
    titles = [fig.axes[0].get_title() for fig in (named, bare, usual)]
    assert titles == ["low, 8–20 Hz", "8–20 Hz", "15–35 Hz"]
    assert np.array_equal(pixels(named), pixels(bare))
    assert not np.array_equal(pixels(named), pixels(usual))
    with pytest.raises(ec.InputError, match="either band or bands"):
        plot(con, (15.0, 35.0), bands={"beta": (15, 35)})
    with pytest.raises(ec.InputError, match=f"{plot.__name__} takes one band"):
        plot(con, bands={"alpha": (8, 12), "beta": (15, 35)})


def test_a_scalp_map_takes_one_named_band(epochs):
    bands = {"alpha": (8, 12), "beta": (15, 35)}
    table = ec.scalp_map(epochs, "TA", bands=bands, n_permutations=99, seed=0)
    named = ec.viz.plot_scalp_map(table, epochs.info, bands={"beta": (15, 35)})
    assert named.axes[0].get_title() == "TA, beta"
    by_name = ec.viz.plot_scalp_map(table, epochs.info, band="beta")
    assert np.array_equal(pixels(named), pixels(by_name))
    for options, message in [
        ({"bands": bands}, "takes one band"),
        ({"bands": {"beta": (15, 35)}, "band": "beta"}, "either band or bands"),
        ({"bands": {"beta": (13, 30)}}, "is 15-35 Hz, not 13-30 Hz"),
        ({"bands": {"gamma": (35, 60)}}, "Unknown band 'gamma'"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            ec.viz.plot_scalp_map(table, epochs.info, **options)
