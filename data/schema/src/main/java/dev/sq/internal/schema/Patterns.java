package dev.sq.internal.schema;

import com.google.re2j.Pattern;
import com.google.re2j.PatternSyntaxException;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;

/** Compiles one schema's regular expressions, with an engine that takes linear time. */
final class Patterns {
    private static final int MAX_LENGTH = 1_000;

    /** RE2/J matches by recursing through steps that read nothing. */
    private static final int MAX_STEPS = 2_500;

    private static final int MAX_STEPS_IN_ALL = 50_000;

    private final Map<String, Pattern> compiled = new HashMap<>();
    private long steps;

    Pattern compile(String expression, Position at) {
        return compiled.computeIfAbsent(expression, _ -> {
            if (expression.length() > MAX_LENGTH) {
                throw at.error("a pattern has at most " + MAX_LENGTH + " characters");
            }
            long own = steps(expression);
            steps += own;
            if (own > MAX_STEPS || steps > MAX_STEPS_IN_ALL) {
                throw at.error("the patterns repeat too much; use minLength and maxLength in place of counts");
            }
            try {
                return Pattern.compile(expression);
            } catch (PatternSyntaxException failure) {
                throw at.error("the pattern is not in RE2 syntax, which has no look-around or back-references: "
                        + failure.getDescription());
            }
        });
    }

    /** About the size of the compiled program. RE2/J writes counts out, and nested ones multiply without a limit. */
    private static long steps(String expression) {
        Deque<Long> outer = new ArrayDeque<>();
        long total = 0;
        long last = 0;
        for (int at = 0; at < expression.length() && total <= MAX_STEPS; at++) {
            char next = expression.charAt(at);
            int close = next == '{' ? expression.indexOf('}', at) : -1;
            if (close > 0 && expression.substring(at + 1, close).matches("\\d{1,9}(,\\d{0,9})?")) {
                long times = Arrays.stream(expression.substring(at + 1, close).split(","))
                        .mapToLong(Long::parseLong)
                        .reduce(1, Math::max);
                total += last * (times - 1);
                last *= times;
                at = close;
            } else if (next == '(') {
                outer.push(total++);
            } else if (next == ')' && !outer.isEmpty()) {
                last = ++total - outer.pop();
            } else {
                at = endOfAtom(expression, at);
                last = "*+?".indexOf(next) >= 0 ? last + 1 : 1;
                total++;
            }
        }
        return total;
    }

    private static int endOfAtom(String expression, int start) {
        if (expression.startsWith("\\Q", start)) {
            int end = expression.indexOf("\\E", start);
            return end < 0 ? expression.length() : end + 1;
        } else if (expression.charAt(start) != '[') {
            return expression.charAt(start) == '\\' ? start + 1 : start;
        }
        int first = start + (expression.startsWith("[^", start) ? 2 : 1);
        int at = first;
        while (at < expression.length() && (at == first || expression.charAt(at) != ']')) {
            int namedEnd = expression.startsWith("[:", at) ? expression.indexOf(":]", at) : -1;
            at = namedEnd > 0 ? namedEnd + 2 : at + (expression.charAt(at) == '\\' ? 2 : 1);
        }
        return at;
    }
}
