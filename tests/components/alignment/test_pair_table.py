import numpy as np

from hcmt.components.alignment.pair_table import build_pair_table, find_slot


def test_the_table_holds_what_a_dense_matrix_does():
    random = np.random.default_rng(1)
    filled = random.random((12, 200)) < np.linspace(0, 1, 12)[:, None] ** 4  # from an empty row to a full one
    matrix = (filled * random.random(filled.shape)).astype(np.float32)
    first, second = np.argwhere(filled).T.copy()
    table = build_pair_table(first, second, matrix[filled], len(matrix))
    rows = np.split(table.slots, table.offsets[1:-1])
    found = [[row[find_slot(row, column)]["count"] for column in range(200)] for row in rows]
    np.testing.assert_array_equal(found, matrix)
