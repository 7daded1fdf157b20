package dev.sq.internal.query;

import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/** Helps with a misspelt table. One that exists and is not permitted gets the same words as one that does not exist. */
final class Suggestions {
    private static final int MAX_NAMES = 10;
    private static final int MAX_NAME_CHARS = 256;

    private Suggestions() {}

    static String unknownTable(String name, Set<String> permitted) {
        String given = name.substring(0, Math.min(name.length(), MAX_NAME_CHARS));
        String folded = Sql.fold(given);
        List<String> nearest = permitted.stream()
                .sorted(Comparator.comparingInt((String each) -> distance(folded, each))
                        .thenComparing(Comparator.naturalOrder()))
                .limit(MAX_NAMES)
                .toList();
        String known = permitted.size() > MAX_NAMES ? "the nearest are " : "the tables are ";
        return "there is no table " + Sql.identifier(given) + "; "
                + (nearest.isEmpty() ? "there are no tables to read" : known + String.join(", ", nearest));
    }

    /** Levenshtein's. */
    private static int distance(String from, String to) {
        int[] costs = IntStream.rangeClosed(0, to.length()).toArray();
        for (int i = 0; i < from.length(); i++) {
            int diagonal = costs[0]++;
            for (int j = 0; j < to.length(); j++) {
                int replaced = diagonal + (from.charAt(i) == to.charAt(j) ? 0 : 1);
                diagonal = costs[j + 1];
                costs[j + 1] = Math.min(replaced, 1 + Math.min(costs[j], diagonal));
            }
        }
        return costs[to.length()];
    }
}
