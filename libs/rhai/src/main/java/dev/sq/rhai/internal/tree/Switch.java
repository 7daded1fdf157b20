package dev.sq.rhai.internal.tree;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Range;
import dev.sq.rhai.internal.value.Tagged;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** {@code switch}. Single values are tried first, and must have the subject's very type; then ranges, which take floats too. */
final class Switch extends Node {
    record Case(Object pattern, @Nullable Node guard, Node body) {}

    private final Node subject;
    private final Map<Object, List<Case>> byValue = new HashMap<>();
    private final List<Case> containers = new ArrayList<>();
    private final List<Case> ranges = new ArrayList<>();
    private final Node otherwise;

    Switch(Node subject, List<Case> cases, Node otherwise, Location at) {
        super(at);
        this.subject = subject;
        this.otherwise = otherwise;
        for (Case each : cases) {
            Object pattern = each.pattern();
            (pattern instanceof Range
                            ? ranges
                            : pattern instanceof Container
                                    ? containers
                                    : byValue.computeIfAbsent(pattern, key -> new ArrayList<>()))
                    .add(each);
        }
    }

    @Override
    public Object eval(Frame frame) {
        Object value = Tagged.strip(subject.eval(frame));
        for (Case each : value instanceof Container ? containers : candidates(frame, value)) {
            frame.run.charge(1);
            if (isSame(frame, each.pattern(), value) && admits(frame, each)) {
                return each.body().eval(frame);
            }
        }
        for (Case each : ranges) {
            frame.run.charge(1);
            if (isWithin((Range) each.pattern(), value) && admits(frame, each)) {
                return each.body().eval(frame);
            }
        }
        return otherwise.eval(frame);
    }

    private List<Case> candidates(Frame frame, Object value) {
        if (value instanceof String text) {
            frame.run.chargeText(text.length());
        }
        return byValue.getOrDefault(value, List.of());
    }

    private static boolean admits(Frame frame, Case each) {
        Node guard = each.guard();
        return guard == null || guard.test(frame);
    }

    private static boolean isWithin(Range range, Object value) {
        if (value instanceof Double number) {
            return number >= (double) range.start()
                    && (range.inclusive() ? number <= (double) range.end() : number < (double) range.end());
        }
        return value instanceof Long number && range.contains(number);
    }

    private static boolean isSame(Frame frame, Object pattern, Object value) {
        if (pattern instanceof ArrayValue wanted
                && value instanceof ArrayValue array
                && array.size() == wanted.size()) {
            frame.run.charge(wanted.size());
            return IntStream.range(0, wanted.size())
                    .allMatch(index -> isSame(frame, wanted.get(index), array.get(index)));
        } else if (pattern instanceof MapValue wanted && value instanceof MapValue map && map.size() == wanted.size()) {
            return frame.run.sortedKeys(wanted).stream()
                    .allMatch(key -> map.find(key) >= 0 && isSame(frame, wanted.get(key), map.get(key)));
        }
        return pattern.equals(Tagged.strip(value));
    }
}
