# Written by python/generate.py from the definitions in src/session. Do not edit.
"""A method for each question."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Unpack, overload

from portent._base import Base
from portent._definitions import takes
from portent._options import CommonOptions, HistoryOptions, ReadingOptions
from portent._types import Assignments, Deadlines, Duration, Name, Names, Source, Time

if TYPE_CHECKING:
    import pyarrow as pa


class Questions(Base):
    """The questions that a model and a store both answer."""

    @takes("history")
    def outcome(
        self,
        *,
        type: Names | None = None,
        end: bool = False,
        before: Names | None = None,
        within: Duration | None = None,
        by: Time | None = None,
        deadline: Duration | None = None,
        due: str | None = None,
        deadline_by: Deadlines | None = None,
        question: str | None = None,
        miss: bool = False,
        why: bool = False,
        top: int | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        show: Names | None = None,
        at: Time | None = None,
        history: Source | None = None,
        if_: Names | None = None,
        set: Assignments | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Say whether a type will come, or a sequence end, and when.

        The chance that it comes in time, next or later, for every sequence that is not over, likeliest first. The wait
        and the ETA are given that it comes, in time or not.

        The status is `pending` if the sequence has not had it yet, and `again` if it has: the chance is then that of
        another. A limit that is already settled is `met` or `missed`.

        Args:
            type: Will an event of one of these types come?
            end: Will the sequence end?
            before: Count it only if it comes before any of these types.
            within: It must come within this time from now.
            by: It must come by this time.
            deadline: It must come within this time from the sequence's first event.
            due: It must come by the time in this attribute, which is each sequence's own.
            deadline_by: An attribute, and then a deadline for each of its values; `*` stands for all others.
            question: Ask the question that `questions()` has saved under this name.
            miss: List first those likeliest to miss, of those that still can.
            why: Add the main reasons for each chance.
            top: List this many sequences; with neither `type` nor `end`, this many of each one's likeliest types
                [default: all, or 3 types].
            sequence: Ask about this sequence [default: all that are not over].
            all: Ask about every sequence.
            open: Ask about every sequence that is not over.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            show: Add each sequence's latest values of these attributes.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end for open tails, the
                sequence's last event for cut ones].
            history: Use the events of this source as the past, and store nothing.
            if_: As if events of these types happened now.
            set: As if an attribute had this value.
        """
        return self._ask("outcome", locals())

    @takes("history")
    def totals(
        self,
        *,
        horizon: Duration | None = None,
        every: Duration | None = None,
        type: Names | None = None,
        top: int | None = None,
        sum: str | None = None,
        backlog: bool = False,
        at: Time | None = None,
        group_by: str | None = None,
        where: Assignments | None = None,
        question: str | None = None,
        history: Source | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Say how many events, how much of an amount, or what backlog to expect.

        The counts include sequences that have yet to begin. Eight in ten should fall between low and high.

        Args:
            horizon: How far ahead to count [default: a week, or less of a young log; on a plain clock, an eighth of the
                log].
            every: Count in windows of this length [default: one window].
            type: List only these types.
            top: List only this many types, the most expected, or groups of a backlog; 0 lists all [default: 0].
            sum: Sum this numeric attribute of the events, in place of counting them.
            backlog: Give the number of open sequences, with those that arrive and end.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end].
            group_by: Count apart the sequences of each value of this attribute, by their first.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            question: Ask the question that `questions()` has saved under this name.
            history: Use the events of this source as the past, and store nothing.
        """
        return self._ask("totals", locals())

    @takes("history")
    def drivers(
        self,
        *,
        type: Names | None = None,
        end: bool = False,
        before: Names | None = None,
        within: Duration | None = None,
        by: Time | None = None,
        deadline: Duration | None = None,
        due: str | None = None,
        deadline_by: Deadlines | None = None,
        question: str | None = None,
        top: int | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        at: Time | None = None,
        history: Source | None = None,
        if_: Names | None = None,
        set: Assignments | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Say which attributes and events move the chance of an outcome, and how far.

        For each value, the model's mean chance if every sequence had it, beside the same for the other values. Each
        sequence is taken as it stood whenever the attribute had a new value. The attribute that moves the chance most
        comes first.

        Rows in parentheses follow for the other reasons of `outcome(why)`: events, repeats, changes, the silence and
        the time left. They give the mean chance of the sequences that have one, with it and without.

        Args:
            type: Will an event of one of these types come?
            end: Will the sequence end?
            before: Count it only if it comes before any of these types.
            within: It must come within this time from now.
            by: It must come by this time.
            deadline: It must come within this time from the sequence's first event.
            due: It must come by the time in this attribute, which is each sequence's own.
            deadline_by: An attribute, and then a deadline for each of its values; `*` stands for all others.
            question: Ask the question that `questions()` has saved under this name.
            top: How many rows; 0 lists all [default: 0].
            sequence: Only this sequence, as it stands now.
            all: Every sequence, as it stood at its events [default].
            open: Those that are not over, as they stand now.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end for open tails, the
                sequence's last event for cut ones].
            history: Use the events of this source as the past, and store nothing.
            if_: As if events of these types happened now.
            set: As if an attribute had this value.
        """
        return self._ask("drivers", locals())

    @takes("history")
    def next(
        self,
        *,
        top: int | None = None,
        within: Duration | None = None,
        after: Duration | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        show: Names | None = None,
        at: Time | None = None,
        history: Source | None = None,
        if_: Names | None = None,
        set: Assignments | None = None,
        predictor: Literal["pairwise", "credit", "fitted"] | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Say what comes next, and when.

        Each type's probability of being the very next event, and how long from now it would take. The row (nothing) is
        the chance that the sequence is over, or with `within` that it stays quiet so long.

        Args:
            top: How many rows a sequence; 0 lists every type [default: 10].
            within: Count only a next event that comes within this time from now.
            after: Given that the next event comes after exactly this wait from now.
            sequence: Ask about this sequence [default: the one with the latest event].
            all: Ask about every sequence.
            open: Ask about every sequence that is not over.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            show: Add each sequence's latest values of these attributes.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end for open tails, the
                sequence's last event for cut ones].
            history: Use the events of this source as the past, and store nothing.
            if_: As if events of these types happened now.
            set: As if an attribute had this value.
            predictor: Which predictor answers [default: the last stage trained].
                "pairwise": The paper's M: how often an outcome follows a cue, by lag.
                "credit": The paper's C: M with double counting removed.
                "fitted": The same memory with weights fitted by likelihood: predictions to act on.
        """
        return self._ask("next", locals())

    @takes("history")
    def timeline(
        self,
        *,
        horizon: Duration | None = None,
        every: Duration | None = None,
        type: Names | None = None,
        top: int | None = None,
        paths: int | None = None,
        seed: int | None = None,
        max_events: int | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        show: Names | None = None,
        at: Time | None = None,
        history: Source | None = None,
        if_: Names | None = None,
        set: Assignments | None = None,
        predictor: Literal["pairwise", "credit", "fitted"] | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Say what to expect over the future, window by window.

        Each type's expected count in each window, and its chance of having occurred by the window's end. The chances
        are those of `outcome()`. With `paths`, both come from that many simulated futures instead. A terminal shows one
        row a type; `type` and the other formats show every window.

        Args:
            horizon: How far ahead to look [default: about the longest lag in the model's memory].
            every: Use even windows of this length [default: log-spaced windows].
            type: List only these types.
            top: List only this many types a sequence, the most expected; 0 lists all [default: 0].
            paths: Simulate this many futures of a sequence; more take longer and are less noisy.
            seed: The same seed samples the same futures [default: 0].
            max_events: Stop a future that runs away at this many events [default: 10000].
            sequence: Ask about this sequence [default: the one with the latest event].
            all: Ask about every sequence.
            open: Ask about every sequence that is not over.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            show: Add each sequence's latest values of these attributes.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end for open tails, the
                sequence's last event for cut ones].
            history: Use the events of this source as the past, and store nothing.
            if_: As if events of these types happened now.
            set: As if an attribute had this value.
            predictor: Which predictor answers [default: the last stage trained].
                "pairwise": The paper's M: how often an outcome follows a cue, by lag.
                "credit": The paper's C: M with double counting removed.
                "fitted": The same memory with weights fitted by likelihood: predictions to act on.
        """
        return self._ask("timeline", locals())

    @overload
    def associations(
        self,
        *,
        cue: Name | None = None,
        outcome: Name | None = None,
        top: int | None = None,
        curves: bool = False,
        graph: None = None,
        **options: Unpack[CommonOptions],
    ) -> pa.Table: ...

    @overload
    def associations(
        self,
        *,
        cue: Name | None = None,
        outcome: Name | None = None,
        top: int | None = None,
        curves: bool = False,
        graph: Literal["dot", "mermaid"],
        **options: Unpack[CommonOptions],
    ) -> str: ...

    @takes()
    def associations(
        self,
        *,
        cue: Name | None = None,
        outcome: Name | None = None,
        top: int | None = None,
        curves: bool = False,
        graph: Literal["dot", "mermaid"] | None = None,
        **options: Unpack[CommonOptions],
    ) -> pa.Table | str:
        """Show what leads to what, and after how long.

        One row a cue and outcome, ranked by what the cue tells about the outcome beyond all other cues. The cue
        `accounts for` a share of the outcome's events, which is the column `share`. Files and SQL also hold `lift`,
        `credit` and `effect`: factors on the outcome's rate by the pairwise, credit and fitted predictors, where 1
        means no effect.

        Args:
            cue: Only links from this type.
            outcome: Only links to this type.
            top: How many pairs; 0 lists every one [default: 20].
            curves: Give each pair's lift and credit at every lag, one row a lag.
            graph: Write a graph in this language instead, without the links that may be chance.
                "dot": Graphviz.
                "mermaid": Mermaid, which Markdown viewers draw.
        """
        return self._ask("associations", locals())

    @takes("history")
    def explain(
        self,
        *,
        outcome: Name | None = None,
        top: int | None = None,
        last: int | None = None,
        within: Duration | None = None,
        after: Duration | None = None,
        type: Names | None = None,
        end: bool = False,
        before: Names | None = None,
        by: Time | None = None,
        deadline: Duration | None = None,
        due: str | None = None,
        deadline_by: Deadlines | None = None,
        question: str | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        show: Names | None = None,
        at: Time | None = None,
        history: Source | None = None,
        if_: Names | None = None,
        set: Assignments | None = None,
        predictor: Literal["pairwise", "credit", "fitted"] | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Say which past events raised or lowered a prediction.

        The fitted predictor leaves each recent event out in turn, and gives the factor by which it changes the
        outcome's probability of coming next. For credit and pairwise the factors multiply exactly to the outcome's
        rate, at `after` or else at its typical wait.

        For the chance of `outcome()`, it also weighs the silence, the time left, repeats and changes of values. These
        are the reasons of `outcome(why)`, in full.

        Args:
            outcome: The type whose prediction to explain [default: the likeliest next].
            top: How many events to list, the strongest first; 0 lists all [default: 10].
            last: How many of the latest events the fitted predictor weighs [default: 30].
            within: Count only a next event that comes within this time from now.
            after: Given that the next event comes after exactly this wait from now.
            type: Will an event of one of these types come?
            end: Will the sequence end?
            before: Count it only if it comes before any of these types.
            by: It must come by this time.
            deadline: It must come within this time from the sequence's first event.
            due: It must come by the time in this attribute, which is each sequence's own.
            deadline_by: An attribute, and then a deadline for each of its values; `*` stands for all others.
            question: Ask the question that `questions()` has saved under this name.
            sequence: Ask about this sequence [default: the one with the latest event].
            all: Ask about every sequence.
            open: Ask about every sequence that is not over.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            show: Add each sequence's latest values of these attributes.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end for open tails, the
                sequence's last event for cut ones].
            history: Use the events of this source as the past, and store nothing.
            if_: As if events of these types happened now.
            set: As if an attribute had this value.
            predictor: Which predictor answers [default: the last stage trained].
                "pairwise": The paper's M: how often an outcome follows a cue, by lag.
                "credit": The paper's C: M with double counting removed.
                "fitted": The same memory with weights fitted by likelihood: predictions to act on.
        """
        return self._ask("explain", locals())

    @takes()
    def surprises(
        self,
        *,
        bursts: bool = False,
        overdue: bool = False,
        type: Name | None = None,
        top: int | None = None,
        sequence: Name | None = None,
        since: Time | Duration | None = None,
        at: Time | None = None,
        predictor: Literal["pairwise", "credit", "fitted"] | None = None,
        threshold: float | None = None,
        exit_code: bool = False,
        **options: Unpack[CommonOptions],
    ) -> pa.Table:
        """Find the least expected events, bursts of one type, or what is overdue.

        Each event is judged on its past alone, by its type and by its wait. `surprise` is minus the logarithm of the
        chance of anything so odd: 7 is one in a thousand, 14 one in a million. A burst or an overdue row whose surprise
        reaches the threshold is an alert.

        Args:
            bursts: List the times when a type came far more often than expected instead.
            overdue: List the quiet sequences and the regular types that are late instead.
            type: With `bursts` or `overdue`, look at this type alone.
            top: How many rows; 0 lists all [default: 20].
            sequence: Look at this sequence alone [default: all].
            since: Look only at events from this time on, or at bursts and sequences that have one; 1h is an hour before
                the time asked at.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end].
            predictor: Which predictor answers [default: the last stage trained].
                "pairwise": The paper's M: how often an outcome follows a cue, by lag.
                "credit": The paper's C: M with double counting removed.
                "fitted": The same memory with weights fitted by likelihood: predictions to act on.
            threshold: List only the rows of at least this surprise, as alerts [default: 3 for bursts; for what is
                overdue, 12 plus the logarithm of the number of things checked].
            exit_code: List only alerts, so that a table with no rows means that all is well.
        """
        return self._ask("surprises", locals())

    @takes("history")
    def value(
        self,
        *,
        reward: Assignments | None = None,
        horizon: Duration | None = None,
        discount: Literal["none", "hyperbolic"] | None = None,
        discount_rate: float | None = None,
        trace: bool = False,
        last: int | None = None,
        paths: int | None = None,
        seed: int | None = None,
        max_events: int | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        show: Names | None = None,
        at: Time | None = None,
        history: Source | None = None,
        if_: Names | None = None,
        set: Assignments | None = None,
        predictor: Literal["pairwise", "credit", "fitted"] | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Say what a sequence's future is worth.

        The value is the sum of the rewards expected before the horizon. With `if_` it stands beside the value without
        those events, which compares choices. The model knows what tends to follow an event, not whether the event
        causes it.

        Args:
            reward: What an event of a type is worth: a number, or a numeric attribute, either of which may have a
                minus; other types are worth nothing.
            horizon: How far ahead to count [default: about the longest lag in the model's memory].
            discount: How much less a later reward counts [default: none].
                "none": Every reward before the horizon counts in full.
                "hyperbolic": A reward counts as its amount over its delay.
            discount_rate: Discount later rewards at this yearly rate, such as 10%.
            trace: Show the value and its prediction error event by event.
            last: How many of the latest events to trace; 0 traces all [default: 50].
            paths: Simulate this many futures of a sequence; more take longer and are less noisy.
            seed: The same seed samples the same futures [default: 0].
            max_events: Stop a future that runs away at this many events [default: 10000].
            sequence: Ask about this sequence [default: the one with the latest event].
            all: Ask about every sequence.
            open: Ask about every sequence that is not over.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            show: Add each sequence's latest values of these attributes.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end for open tails, the
                sequence's last event for cut ones].
            history: Use the events of this source as the past, and store nothing.
            if_: As if events of these types happened now.
            set: As if an attribute had this value.
            predictor: Which predictor answers [default: the last stage trained].
                "pairwise": The paper's M: how often an outcome follows a cue, by lag.
                "credit": The paper's C: M with double counting removed.
                "fitted": The same memory with weights fitted by likelihood: predictions to act on.
        """
        return self._ask("value", locals())

    @takes("history")
    def simulate(
        self,
        *,
        horizon: Duration | None = None,
        paths: int | None = None,
        seed: int | None = None,
        max_events: int | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        show: Names | None = None,
        at: Time | None = None,
        history: Source | None = None,
        if_: Names | None = None,
        set: Assignments | None = None,
        predictor: Literal["pairwise", "credit", "fitted"] | None = None,
        **options: Unpack[HistoryOptions],
    ) -> pa.Table:
        """Write sampled futures as an event log.

        Each future, 10 unless `paths` says otherwise, is a sequence of its own, named like case-17#3. `ingest()` reads
        the result.

        Args:
            horizon: How far ahead to go [default: about the longest lag in the model's memory].
            paths: Simulate this many futures of a sequence; more take longer and are less noisy.
            seed: The same seed samples the same futures [default: 0].
            max_events: Stop a future that runs away at this many events [default: 10000].
            sequence: Ask about this sequence [default: the one with the latest event].
            all: Ask about every sequence.
            open: Ask about every sequence that is not over.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            show: Add each sequence's latest values of these attributes.
            at: Ask at this time or `now`, and see only the events up to it [default: the log's end for open tails, the
                sequence's last event for cut ones].
            history: Use the events of this source as the past, and store nothing.
            if_: As if events of these types happened now.
            set: As if an attribute had this value.
            predictor: Which predictor answers [default: the last stage trained].
                "pairwise": The paper's M: how often an outcome follows a cue, by lag.
                "credit": The paper's C: M with double counting removed.
                "fitted": The same memory with weights fitted by likelihood: predictions to act on.
        """
        return self._ask("simulate", locals())

    @takes()
    def backtest(
        self,
        *,
        type: Names | None = None,
        question: str | None = None,
        holdout: float | None = None,
        end: bool = False,
        before: Names | None = None,
        within: Duration | None = None,
        deadline: Duration | None = None,
        due: str | None = None,
        deadline_by: Deadlines | None = None,
        by: Time | None = None,
        sequence: Name | None = None,
        all: bool = False,
        open: bool = False,
        where: Assignments | None = None,
        calibration: bool = False,
        totals: bool = False,
        horizon: Duration | None = None,
        every: Duration | None = None,
        sum: str | None = None,
        backlog: bool = False,
        reward: Assignments | None = None,
        discount_rate: float | None = None,
        **options: Unpack[CommonOptions],
    ) -> pa.Table:
        """Try a question on the log's own past, beside simple baselines.

        A model with the same settings learns the earlier part of the log, in memory, and is asked on later dates what
        `outcome()`, `totals()` or `value()` would be. The store is only read.

        Args:
            type: Will an event of one of these types come? With `totals`, score only these types.
            question: Ask the question that `questions()` has saved under this name.
            holdout: The share of events, the latest, on which to test [default: 0.4].
            end: Will the sequence end?
            before: Count it only if it comes before any of these types.
            within: It must come within this time from now.
            deadline: It must come within this time from the sequence's first event.
            due: It must come by the time in this attribute, which is each sequence's own.
            deadline_by: An attribute, and then a deadline for each of its values; `*` stands for all others.
            by: On each date, it must come within as long as there is from now to this time.
            sequence: Ask about this sequence [default: all that are not over].
            all: Ask about every sequence.
            open: Ask about every sequence that is not over.
            where: Only the sequences whose attribute has this value now; of one attribute's values, any will do.
            calibration: Give the calibration table's rows in place of the scores.
            totals: Score counts over the whole log.
            horizon: How far ahead to count [default: a week, or less of a young log; on a plain clock, an eighth of the
                log].
            every: Count in windows of this length [default: one window].
            sum: Sum this numeric attribute of the events, in place of counting them.
            backlog: Give the number of open sequences, with those that arrive and end.
            reward: What an event of a type is worth: a number, or a numeric attribute, either of which may have a
                minus; other types are worth nothing.
            discount_rate: Discount later rewards at this yearly rate, such as 10%.
        """
        return self._ask("backtest", locals())

    @takes("reading")
    def evaluate(
        self,
        *,
        test: Source | None = None,
        each: bool = False,
        horizon: Duration | None = None,
        remaining: bool = False,
        predictor: Literal["frequent", "markov", "pairwise", "credit", "fitted"] | None = None,
        sample: int | None = None,
        paths: int | None = None,
        seed: int | None = None,
        max_events: int | None = None,
        **options: Unpack[ReadingOptions],
    ) -> pa.Table:
        """Score every predictor beside the baselines.

        Scores the events of `test`, or else those that `train(holdout)` left out, and never one that the model has
        learned from. With neither, a copy of the model is trained without the latest fifth.

        Args:
            test: Score the events of this source, which are not stored [default: the holdout].
            each: Give one row for each scored event.
            horizon: Score timelines instead: each type's count over this long.
            remaining: Score the remaining time instead, after every event of whole sequences.
            predictor: Score only this one [default: all; with `each`, the last trained].
                "frequent": Baseline: each type's share of the training events.
                "markov": Baseline: what followed the last few types in training.
                "pairwise": The paper's M: how often an outcome follows a cue, by lag.
                "credit": The paper's C: M with double counting removed.
                "fitted": The same memory with weights fitted by likelihood: predictions to act on.
            sample: Score about this many, evenly spread [default: all; with `horizon`, 1000].
            paths: Simulate this many futures of a sequence; more take longer and are less noisy.
            seed: The same seed samples the same futures [default: 0].
            max_events: Stop a future that runs away at this many events [default: 10000].
        """
        return self._ask("evaluate", locals())

    @takes()
    def attributes(
        self,
        **options: Unpack[CommonOptions],
    ) -> pa.Table:
        """Say which of the log's other columns the model reads, and why.

        A model reads those that help on held-out events, and leaves out those that seem to have been filled in
        afterwards. `train(use="COL")` and `train(ignore="COL")` overrule it.
        """
        return self._ask("attributes", locals())

    @takes()
    def track(
        self,
        *,
        name: str | None = None,
        dates: bool = False,
        **options: Unpack[CommonOptions],
    ) -> pa.Table:
        """Show how the recorded answers to the saved questions have fared.

        Each `train()` records the answers as of then, and scores those whose time has passed. An outcome's baseline is
        how often it came after the same last type and a like silence. That of totals repeats the latest counts.

        Args:
            name: Only this question [default: all].
            dates: Give a row for each date.
        """
        return self._ask("track", locals())
