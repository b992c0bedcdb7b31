"""Telling what a table holds: a matrix, legs or points."""

from dmacs.files.document import Document
from dmacs.files.table import open_table
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.leg_columns import find_leg_columns
from dmacs.tsp.files.legs import read_legs
from dmacs.tsp.files.matrices import read_matrix
from dmacs.tsp.files.matrix_shape import find_shape
from dmacs.tsp.files.points import read_points
from dmacs.tsp.instance import Tsp


def read_table(document: Document, options: ReadOptions) -> Tsp:
    if shape := find_shape(document, options):
        return read_matrix(document, shape, options)
    table = open_table(document)
    if columns := find_leg_columns(table, options):
        return read_legs(table, columns, options)
    return read_points(table, options)
