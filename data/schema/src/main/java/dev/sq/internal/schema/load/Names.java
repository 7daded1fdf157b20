package dev.sq.internal.schema.load;

import java.text.Normalizer;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** Compares names as a reader does. */
final class Names {
    private Names() {}

    /** Drops case, spaces, underscores and hyphens, and the differences between forms of one letter. */
    static String fold(String name) {
        StringBuilder folded = new StringBuilder();
        String lower =
                (isAscii(name) ? name : Normalizer.normalize(name, Normalizer.Form.NFKC)).toLowerCase(Locale.ROOT);
        for (int i = 0; i < lower.length(); i++) {
            char each = lower.charAt(i);
            if (each != '_' && Character.getType(each) != Character.DASH_PUNCTUATION && !Padding.includes(each)) {
                folded.append(each);
            }
        }
        return folded.toString();
    }

    /** Every name of every row is folded, and few need the slow normalizer. */
    private static boolean isAscii(String name) {
        for (int i = 0; i < name.length(); i++) {
            if (name.charAt(i) > 0x7F) {
                return false;
            }
        }
        return true;
    }

    /** The candidate that {@code name} is most likely a slip for, if any is close. */
    static Optional<String> likely(String name, List<String> candidates) {
        String folded = fold(name);
        return candidates.stream()
                .filter(candidate -> isClose(folded, fold(candidate)))
                .min(Comparator.comparingInt(candidate -> edits(folded, fold(candidate))));
    }

    private static boolean isClose(String a, String b) {
        int shorter = Math.min(a.length(), b.length());
        return edits(a, b) <= Math.min(shorter / 2, 3) || (shorter >= 3 && (a.contains(b) || b.contains(a)));
    }

    private static int edits(String a, String b) {
        int[] row = new int[b.length() + 1];
        for (int j = 0; j < row.length; j++) {
            row[j] = j;
        }
        for (int i = 1; i <= a.length(); i++) {
            int diagonal = row[0];
            row[0] = i;
            for (int j = 1; j < row.length; j++) {
                int replaced = diagonal + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(replaced, Math.min(row[j], row[j - 1]) + 1);
            }
        }
        return row[b.length()];
    }
}
