package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.ANY;
import static dev.sq.rhai.internal.library.Type.FN;
import static dev.sq.rhai.internal.library.Type.MAP;
import static dev.sq.rhai.internal.library.Type.STRING;
import static dev.sq.rhai.internal.value.Unit.UNIT;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.ElementCallback;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Operators;
import dev.sq.rhai.internal.runtime.Types;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.MapValue;
import java.util.function.Function;

/** Object maps. Whatever goes through a map does so in the order of its keys. */
final class MapFunctions {
    private MapFunctions() {}

    static void addTo(Definitions library) {
        library.add("len", MAP, (frame, map) -> (long) map.size());
        library.add("is_empty", MAP, (frame, map) -> map.size() == 0);
        library.add("contains", MAP, STRING, (frame, map, key) -> map.find(frame.run.paidFor(key)) >= 0);
        library.add("get", MAP, STRING, (frame, map, key) -> Container.share(map.get(frame.run.paidFor(key))));
        library.add("keys", MAP, (frame, map) -> listed(frame, map, key -> key));
        library.add("values", MAP, (frame, map) -> listed(frame, map, key -> Container.share(map.get(key))));
        library.add("filter", MAP, FN, (frame, map, test) -> select(frame, map, test, true));
        library.add("map", MAP, FN, MapFunctions::map);
        library.add("to_json", MAP, JsonWriter::write);
        library.add("parse_json", STRING, MapFunctions::parseObject);

        Definitions mutating = library.mutating();
        mutating.add("set", MAP, STRING, ANY, (frame, map, key, value) -> {
            frame.run.put(map, key, value);
            return UNIT;
        });
        mutating.add("remove", MAP, STRING, (frame, map, key) -> map.remove(frame.run.paidFor(key)));
        mutating.add("clear", MAP, (frame, map) -> {
            map.clear();
            return UNIT;
        });
        mutating.add("mixin", MAP, MAP, (frame, map, other) -> {
            Operators.extend(frame.run, map, other);
            return UNIT;
        });
        mutating.add("fill_with", MAP, MAP, (frame, map, other) -> {
            for (String key : frame.run.sortedKeys(other)) {
                if (map.find(key) < 0) {
                    frame.run.put(map, key, Container.share(other.get(key)));
                }
            }
            return UNIT;
        });
        mutating.add("drain", MAP, FN, (frame, map, test) -> remove(map, select(frame, map, test, true)));
        mutating.add("retain", MAP, FN, (frame, map, test) -> remove(map, select(frame, map, test, false)));
    }

    private static ArrayValue listed(Frame frame, MapValue map, Function<String, Object> element) {
        frame.run.checkArray(map.size());
        frame.run.memory.addElements(map.size());
        return new ArrayValue(frame.run.sortedKeys(map).stream().map(element).toArray());
    }

    private static MapValue select(Frame frame, MapValue map, FnPtr test, boolean wanted) {
        ElementCallback callback = new ElementCallback(frame, test, 1);
        MapValue selected = new MapValue();
        for (String key : frame.run.sortedKeys(map)) {
            Object value = map.get(key);
            if (callback.accepts(key, value, 0) == wanted) {
                frame.run.memory.addEntries(1);
                selected.put(key, value);
            }
        }
        return selected;
    }

    private static MapValue map(Frame frame, MapValue map, FnPtr function) {
        ElementCallback callback = new ElementCallback(frame, function, 1);
        frame.run.memory.addEntries(map.size());
        MapValue results = new MapValue();
        frame.run.sortedKeys(map).forEach(key -> results.put(key, callback.call(key, map.get(key), 0)));
        return results;
    }

    private static MapValue remove(MapValue map, MapValue unwanted) {
        for (int position = 0; position < unwanted.size(); position++) {
            map.remove(unwanted.keyAt(position));
        }
        return unwanted;
    }

    private static Object parseObject(Frame frame, String text) {
        Object value = JsonReader.read(frame.run, text.getBytes(UTF_8), true);
        if (!(value instanceof MapValue)) {
            throw new ScriptError(
                    ErrorKind.MISMATCH_OUTPUT_TYPE,
                    "Output type incorrect: " + Types.name(frame.run.registry(), value) + " (expecting map)");
        }
        return value;
    }
}
