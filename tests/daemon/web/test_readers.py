import asyncio
import threading

from daemon.monitor.inputs import Tick
from daemon.store.store import open_store
from daemon.web import readers
from daemon.web.readers import Readers


async def test_a_long_question_holds_up_neither_the_writer_nor_the_overview(tmp_path):
    begun, finish = threading.Event(), threading.Event()

    def long(store):
        with store.database.snapshot():
            before = store.journal.end()
            begun.set()
            finish.wait()
            return before, store.journal.end()

    with open_store(tmp_path) as store:
        pages = Readers(store)
        plots = [asyncio.create_task(pages.shared("plot", long)) for _ in range(10)]
        await asyncio.to_thread(begun.wait)
        await asyncio.to_thread(store.journal.append, [Tick(1.0)])
        assert await pages.quick(lambda reader: reader.journal.end()) == 1
        finish.set()
        assert set(await asyncio.gather(*plots)) == {(0, 0)}
        pages.close()


async def test_only_a_costly_answer_is_reused(tmp_path, monkeypatch):
    clock, answers = [0.0], iter(range(10))
    monkeypatch.setattr(readers, "monotonic", lambda: clock[0])

    def taking(seconds):
        def question(store):
            clock[0] += seconds
            return next(answers)

        return question

    with open_store(tmp_path) as store:
        pages = Readers(store)
        assert [await pages.shared("cheap", taking(0)) for _ in range(2)] == [0, 1]
        assert [await pages.shared("costly", taking(1)) for _ in range(2)] == [2, 2]
        clock[0] += 3600
        assert await pages.shared("costly", taking(1)) == 3
        pages.close()
