import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensors.conditioning.packets import PacketAligner

RATE, LENGTH, START = 20, 10, 1.8e9


def packet(index):
    """A time, and samples that hold their own number."""
    numbers = np.arange(index * LENGTH, (index + 1) * LENGTH, dtype=float)
    return START + index * LENGTH / RATE, np.column_stack([numbers, -numbers])


def deliver(pushes, channels=2):
    aligner = PacketAligner(RATE, channels)
    runs = [run for push in pushes for run in aligner.push(*push).runs]
    return runs + aligner.flush()


def numbers_implied(runs, first=0):
    """Each sample's number, going by the lengths of the runs and the gaps between them."""
    numbers, at = [], first
    for run in runs:
        at += run.missing_before
        numbers += range(at, at + len(run.samples))
        at += len(run.samples)
    return numbers


def values(runs):
    return np.concatenate([run.samples for run in runs])


def test_packets_in_order_come_out_at_once():
    aligner = PacketAligner(RATE, 2)
    for index in range(5):
        time, samples = packet(index)
        (run,) = aligner.push(time, samples).runs
        assert (run.time, run.missing_before) == (time, 0)
        assert np.array_equal(run.samples, samples)


def test_repeats_and_latecomers_are_named_and_not_used():
    aligner = PacketAligner(RATE, 2)
    for index in [0, *range(2, 20), 21]:
        aligner.push(*packet(index))
    results = [aligner.push(*packet(index)) for index in (5, 21, 1)]
    assert [each.verdict for each in results] == ["duplicate", "duplicate", "late"]
    assert not any(each.runs for each in results)


def test_a_lost_packet_is_given_up_after_five_seconds():
    aligner = PacketAligner(RATE, 2)
    aligner.push(*packet(0))
    released = [aligner.push(*packet(index)).runs for index in range(2, 12)]
    assert not any(released[:-1])
    assert [run.missing_before for run in released[-1]] == [LENGTH] + [0] * 9


@given(
    fates=st.lists(st.lists(st.floats(0, 6), max_size=2), min_size=1, max_size=60),
    restart=st.integers(0, 60),
)
def test_loss_repeats_reordering_and_a_restart_leave_each_sample_once_in_its_place(fates, restart):
    """Each packet arrives never, once or twice, up to six packets late."""
    arrivals = sorted((index + late, index) for index, fate in enumerate(fates, 1) for late in fate)
    order = [0, *(index for _, index in arrivals)]
    aligner, runs = PacketAligner(RATE, 2), []
    for step, index in enumerate(order):
        if step == restart:
            snapshot, aligner = aligner.save(), PacketAligner(RATE, 2)
            aligner.load(snapshot)
        runs += aligner.push(*packet(index)).runs
    runs += aligner.flush()
    sent = np.concatenate([packet(index)[1][:, 0] for index in sorted(set(order))])
    assert values(runs)[:, 0].tolist() == sent.tolist() == numbers_implied(runs)


@pytest.mark.parametrize("drift", [-0.009, 0, 1e-4, 0.009])
def test_jitter_and_drift_are_not_gaps_but_losses_are(drift):
    rng, lost = np.random.default_rng(0), {100, 101, 1500}
    runs = deliver(
        (START + (index * (1 + drift) + rng.uniform(-0.2, 0.2)) * LENGTH / RATE, packet(index)[1])
        for index in range(2000)
        if index not in lost
    )
    assert values(runs)[:, 0].tolist() == numbers_implied(runs)
    assert [run.missing_before for run in runs if run.missing_before] == [20, 10]


def test_a_few_dropped_samples_are_a_gap_when_timestamps_are_good():
    pushes = [packet(index) for index in range(20)]
    pushes[15:] = [(time + 2 / RATE, samples) for time, samples in pushes[15:]]
    assert [run.missing_before for run in deliver(pushes)] == [0] * 15 + [2] + [0] * 4


@pytest.mark.parametrize("stray", [START + 86400, 1e300, -1e300])
def test_one_packet_with_a_wild_time_does_not_derail_the_stream(stray):
    pushes = [packet(index) for index in range(10)]
    pushes.insert(5, (stray, np.zeros((LENGTH, 2))))
    assert values(deliver(pushes))[:, 0].tolist() == list(range(100))


def test_the_stream_resumes_after_years():
    runs = deliver(packet(index) for index in [0, 1, *range(10**9, 10**9 + 20)])
    assert values(runs)[:, 0].tolist() == numbers_implied(runs)
    assert len(runs) == 22


def test_nodes_that_sample_together_are_joined_exactly_in_any_column_order():
    pushes = [
        (packet(index)[0], packet(index)[1][:, source], columns)
        for index in range(30)
        for source, columns in (([1, 0], [2, 0]), ([0], [1]))
        if (index, columns) != (7, [1])
    ]
    runs = deliver(pushes, channels=3)
    kept = np.array([number for number in range(300) if number // LENGTH != 7])
    assert np.array_equal(values(runs), np.column_stack([kept, kept, -kept]))
    assert numbers_implied(runs) == kept.tolist()


def drifting_nodes(jitter_s, packets=3000):
    """Two nodes on one 7 Hz vibration; the second starts 0.4 samples late and runs 200 ppm slow."""
    rng = np.random.default_rng(1)
    for index in range(packets):
        for column, (offset, pace) in enumerate([(0.0, 1.0), (0.4, 1.0002)]):
            times = (offset + pace * np.arange(index * LENGTH, (index + 1) * LENGTH)) / RATE
            if rng.random() > 0.01:
                stamp = START + times[0] + rng.normal(0, jitter_s)
                yield stamp, 9.81 + np.sin(2 * np.pi * 7 * times)[:, None], [column]


@pytest.mark.parametrize("jitter_s", [0, 0.002])
def test_nodes_with_clocks_of_their_own_are_brought_into_phase(jitter_s):
    joined = values(deliver(drifting_nodes(jitter_s)))
    assert len(joined) > 0.95 * 3000 * LENGTH
    assert np.std(joined[:, 0] - joined[:, 1]) < 0.03 * np.std(joined[:, 0])


def test_a_restart_between_nodes_changes_nothing():
    pushes = list(drifting_nodes(0.002, packets=100))
    aligner, runs = PacketAligner(RATE, 2), []
    for push in pushes:
        runs += aligner.push(*push).runs
        snapshot, aligner = aligner.save(), PacketAligner(RATE, 2)
        aligner.load(snapshot)
    runs += aligner.flush()
    unbroken = deliver(pushes)
    assert [(r.time, r.missing_before) for r in runs] == [
        (r.time, r.missing_before) for r in unbroken
    ]
    assert np.array_equal(values(runs), values(unbroken))


@pytest.mark.parametrize("since", [0, 10])
@pytest.mark.parametrize("silent", range(3))
def test_the_others_go_on_without_a_silent_node_in_bounded_memory(silent, since):
    aligner, runs = PacketAligner(RATE, 3), []
    for index in range(400):
        time, samples = packet(index)
        for column in range(3):
            if column != silent or not since <= index < 350:
                runs += aligner.push(time, samples[:, [0]], [column]).runs
        snapshot, aligner = aligner.save(), PacketAligner(RATE, 3)
        aligner.load(snapshot)
        assert max(len(node.track.times) for node in snapshot.nodes) <= 120 * RATE
        if index == 349:
            assert aligner.absent == [silent]
    assert aligner.absent == []
    joined = values(runs)
    numbers, present = np.nanmax(joined, axis=1), np.isfinite(joined[:, silent])
    assert np.all(np.diff(numbers) > 0)
    assert len(numbers) >= 390 * LENGTH
    assert np.array_equal(np.nanmin(joined, axis=1), numbers)
    assert not present[(since * LENGTH <= numbers) & (numbers < 350 * LENGTH)].any()
    assert present[numbers >= 360 * LENGTH].all()
    assert np.isfinite(np.delete(joined, silent, axis=1)).all()


@given(
    st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False) | st.floats(0, 20),
            st.integers(0, 40),
            st.sampled_from([None, [0], [1], [1, 0]]),
        ),
        max_size=60,
    )
)
def test_no_timestamps_break_the_aligner(packets):
    runs = deliver((time, np.ones((n, len(cs or [0, 1]))), cs) for time, n, cs in packets)
    for run in runs:
        assert np.isfinite(run.time)
        assert run.missing_before >= 0
        assert np.nan_to_num(run.samples, nan=1) == pytest.approx(np.ones((len(run.samples), 2)))


@pytest.mark.parametrize(
    ("time", "width", "columns"), [(0, 3, None), (0, 2, [0, 0]), (0, 1, [2]), (np.nan, 2, None)]
)
def test_a_malformed_packet_is_refused(time, width, columns):
    with pytest.raises(ValueError, match="must"):
        PacketAligner(RATE, 2).push(time, np.zeros((5, width)), columns)
