import pytest

from hcmt.components.chunking.evaluation import score_labels


def test_the_papers_example_has_its_precision_and_accuracy():
    reference = ["B-NP", "I-NP", "I-NP", "B-VP", "I-VP", "B-VP"]
    output = ["O", "I-NP", "I-NP", "B-VP", "I-VP", "I-NP"]
    report = score_labels([reference], [output])
    assert report.overall.precision == pytest.approx(33.33, abs=0.01)
    assert report.accuracy == pytest.approx(66.67, abs=0.01)


def test_the_table_has_all_chunks_one_word_chunks_and_each_type_but_no_outside_words():
    reference = [["B-NP", "I-NP", "O", "B-VP"], ["B-NP", "B-PP"]]
    output = [["B-NP", "B-NP", "O", "B-VP"], ["B-NP", "O"]]
    assert score_labels(reference, output).table().splitlines() == [
        "Words 6   Chunks 4   Accuracy 66.67%",
        "Chunk type       P %     R %    F1 %   Found",
        "All            50.00   50.00   50.00       4",
        "One            50.00   66.67   57.14       4",
        "NP             33.33   50.00   40.00       3",
        "VP            100.00  100.00  100.00       1",
        "PP              0.00    0.00    0.00       0",
    ]
