"""Spark's answers are those of one machine."""

import pytest

import portent
from portent import spark

pytestmark = pytest.mark.filterwarnings("ignore::portent.PortentWarning")


def assert_same(model, frame, table, question, **keywords):
    ours = spark.ask(model, frame, question, **keywords).toArrow()
    every = {} if question == "outcome" or "open" in keywords else {"all": True}
    theirs = getattr(model, question)(history=table, **every, **keywords)
    order = [(name, "ascending") for name in theirs.column_names]
    assert theirs.num_rows > 0
    assert ours.cast(theirs.schema).sort_by(order).to_pylist() == theirs.sort_by(order).to_pylist()


@pytest.fixture(scope="module")
def frame(frame_of, events):
    return frame_of(events)


@pytest.mark.parametrize(
    ("question", "keywords"),
    [
        ("next", {"top": 1}),
        ("outcome", {"type": "closed", "within": "5d", "set": {"priority": "high"}}),
        ("timeline", {"open": True, "horizon": "2d", "at": "2024-02-01T09:30:00Z"}),
        ("explain", {"open": True, "top": 2}),
        ("value", {"open": True, "reward": {"closed": 1}, "if_": "escalated"}),
        ("simulate", {"open": True, "paths": 2, "seed": 7}),
    ],
)
def test_an_answer_is_that_of_one_machine(model, frame, events, question, keywords):
    assert_same(model, frame, events, question, **keywords)


def test_a_sequence_that_is_too_long_to_hold_gets_the_same_answer(frame_of, skewed):
    model = portent.fit(skewed.slice(0, 2000), tail="cut", quiet=True)
    frame = frame_of(skewed)
    # Its age, and that it has had an `install`, lie before the events that a task keeps.
    assert_same(model, frame, skewed, "outcome", type="install", within=5, all=True)
    assert_same(model, frame, skewed, "next", predictor="credit")


@pytest.mark.parametrize(
    ("question", "keywords", "message"),
    [
        ("totals", {}, "is not a question about each sequence"),
        ("outcome", {"end": True, "top": 3}, "`top` chooses among the sequences"),
        ("next", {"topp": 1}, 'there is no option named "topp"'),
        ("outcome", {"type": "closd"}, "closd"),
        ("next", {"at": "1999-01-01"}, "no event to ask about"),
    ],
)
def test_a_wrong_question_is_refused_at_once(model, frame, question, keywords, message):
    with pytest.raises(portent.Error, match=message):
        spark.ask(model, frame, question, **keywords)
