package dev.sq.internal.query;

import java.util.List;

/** A query that passed the guard, with its parameters in the order that they are bound. */
record Checked(String sql, List<Parameters.Value> values, Wire.Plan plan) {}
