from lidstone.engine.core.kernels.threads import spread
from lidstone.tasks import progress


def test_a_long_step_says_how_far_it_has_come_and_a_short_one_does_not(monkeypatch):
    news = []
    monkeypatch.setattr(progress.LOGGER, "info", lambda text, *parts: news.append(text % parts))

    def two_passes():
        with progress.Progress().step("Value"):
            for count in (3, 2):
                assert list(spread(abs, range(count), count)) == list(range(count))

    two_passes()
    assert news == []
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_NEWS", 0)
    two_passes()
    assert [each.partition("; ")[2] for each in news[2:4]] == [
        "pass 1, chunk 3 of 3",
        "pass 2, chunk 1 of 2",
    ]
