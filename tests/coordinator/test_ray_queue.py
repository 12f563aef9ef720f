"""Which calls go to which worker, on a clock of our own."""

import heapq
import itertools
import random

import pytest

from skyroster_coordinator.executors.ray.queue import FairQueue, Seat, Solve


def queue_of(workers):
    queue = FairQueue()
    queue.seats = [Seat(ready=True) for _ in range(workers)]
    return queue


def play(queue, solve, seconds):
    """One round of calls that take this long. Returns its length, who ran each call, and the number of batches."""
    queue.put(solve, "f", len(seconds))
    now, free_at, ends, ran_on, order = 0, dict.fromkeys(queue.seats, 0), [], {}, itertools.count()
    while True:
        for batch in queue.assign():
            work_s = sum(seconds[place] for place in batch.places)
            free_at[batch.seat] = max(now, free_at[batch.seat]) + work_s
            heapq.heappush(ends, (free_at[batch.seat], next(order), batch, work_s))
            assert not ran_on.keys() & batch.places
            ran_on |= dict.fromkeys(batch.places, queue.seats.index(batch.seat))
        if not ends:
            return now, [ran_on[place] for place in range(len(seconds))], next(order)
        now, _, batch, work_s = heapq.heappop(ends)
        queue.finish(batch, work_s)


@pytest.mark.parametrize(("calls", "workers"), [(8, 2), (12, 3), (512, 128), (3, 8), (1, 4)])
def test_even_calls_go_to_the_same_worker_every_round(calls, workers):
    queue, solve = queue_of(workers), Solve()
    for _ in range(3):
        assert play(queue, solve, [1 / 32] * calls)[1] == [place * workers // calls for place in range(calls)]


def test_an_idle_worker_steals_from_the_far_end():
    assert play(queue_of(2), Solve(), [1, 1, 1, 1, 0.5, 0.5, 0.25, 0.25])[1] == [0, 0, 0, 1, 1, 1, 1, 1]


def test_a_seat_without_a_worker_moves_only_its_own_calls():
    queue = queue_of(3)
    queue.seats[1].ready = False
    ran_on = play(queue, Solve(), [1] * 12)[1]
    assert (ran_on[:4], ran_on[8:]) == ([0] * 4, [2] * 4)


def test_short_calls_travel_in_few_batches():
    queue, solve = queue_of(2), Solve()
    play(queue, solve, [0.0006] * 1000)
    assert play(queue, solve, [0.0006] * 1000)[2] < 20


def test_the_next_batch_waits_on_the_worker():
    queue, solve = queue_of(2), Solve()
    play(queue, solve, [0.01] * 60)
    queue.put(solve, "f", 60)
    queue.assign()
    assert [len(seat.running) for seat in queue.seats] == [2, 2]


@pytest.mark.parametrize("workers", [2, 8, 32])
def test_uneven_calls_end_within_two_long_calls_of_an_even_split(workers):
    chance, queue, solve = random.Random(workers), queue_of(workers), Solve()
    for _ in range(20):
        seconds = [chance.uniform(0.01, 0.1) for _ in range(6 * workers)]
        assert play(queue, solve, seconds)[0] < sum(seconds) / workers + 0.2


def test_a_solve_that_falls_behind_runs_beside_a_long_call():
    queue, first, second = queue_of(1), Solve(), Solve()
    queue.put(first, "f", 1)
    queue.assign()
    task = queue.put(second, "f", 1)
    assert not queue.assign()
    queue.charge(0.3)
    assert [batch.task for batch in queue.assign()] == [task]


def test_a_lost_batch_runs_again_and_a_withdrawn_round_does_not():
    queue = queue_of(1)
    task = queue.put(Solve(), "f", 2)
    (lost,) = queue.assign()
    lost.seat.running.clear()
    queue.put_back(lost)
    (again,) = queue.assign()
    assert again.places == lost.places == [0]
    queue.withdraw(task)
    queue.finish(again, 1)
    assert not queue.assign()
