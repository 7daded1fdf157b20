package dev.sq.internal.lake.upkeep;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonStreamContext;
import com.fasterxml.jackson.core.JsonToken;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.EventTable;
import dev.sq.internal.lake.table.Part;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * Tells whether a failed event is about one of some subjects, which no schema can say. A long id counts wherever it stands
 * as a whole word. A short one, which could as well be a quantity, counts only as the value of a key that names an id.
 */
final class Mentions {
    private static final int LONG_ID_LENGTH = 8;
    private static final JsonFactory JSON = new JsonFactory();
    private static final Pattern ID_KEY = Pattern.compile("(?i:(.*[_.-])?ids?)|.*[a-z0-9](Id|ID)s?");

    private final Set<String> ids;
    private final List<String> longIdsAsBytes;
    private final Set<String> subjectKeys = new HashSet<>();

    Mentions(List<String> ids, List<EventTable> tables) {
        this.ids = Set.copyOf(ids);
        longIdsAsBytes = ids.stream()
                .filter(id -> id.length() >= LONG_ID_LENGTH)
                .map(id -> new String(id.getBytes(UTF_8), ISO_8859_1))
                .toList();
        tables.forEach(
                table -> table.shape().content().only(Part.Leaf::isSubject).ifPresent(part -> addKeys("", part)));
    }

    boolean areIn(Arrival arrival) {
        byte[] value = arrival.value();
        if (value == null) {
            return false;
        }
        try (JsonParser parser = JSON.createParser(value)) {
            for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
                if (token.isScalarValue() && isId(parser)) {
                    return true;
                }
            }
        } catch (IOException notJson) {
            // Its bytes may still have the id.
        }
        return hasLongId(new String(value, ISO_8859_1));
    }

    private boolean isId(JsonParser parser) throws IOException {
        String text = parser.getText();
        if (!ids.contains(text)) {
            return false;
        }
        JsonStreamContext place = parser.getParsingContext();
        while (place.inArray()) {
            place = place.getParent();
        }
        String key = String.valueOf(place.getCurrentName());
        return text.length() >= LONG_ID_LENGTH
                || subjectKeys.contains(key.toLowerCase(Locale.ROOT))
                || ID_KEY.matcher(key).matches();
    }

    /** In Protobuf the bytes around an id may look like letters, but the one before it is its length. */
    private boolean hasLongId(String bytes) {
        for (String id : longIdsAsBytes) {
            for (int at = bytes.indexOf(id); at >= 0; at = bytes.indexOf(id, at + 1)) {
                boolean isWhole = !isWordAt(bytes, at - 1) && !isWordAt(bytes, at + id.length());
                boolean hasItsLength = !bytes.startsWith("{") && at > 0 && bytes.charAt(at - 1) == id.length();
                if (isWhole || hasItsLength) {
                    return true;
                }
            }
        }
        return false;
    }

    private static boolean isWordAt(String text, int at) {
        return at >= 0
                && at < text.length()
                && (Character.isLetterOrDigit(text.charAt(at)) || "._-@".indexOf(text.charAt(at)) >= 0);
    }

    private void addKeys(String name, Part part) {
        switch (part) {
            case Part.Leaf _ -> subjectKeys.add(name.toLowerCase(Locale.ROOT));
            case Part.ListOf list -> addKeys(name, list.element());
            case Part.MapOf map -> addKeys(name, map.value());
            case Part.Struct struct -> struct.members().forEach(member -> addKeys(member.name(), member.part()));
        }
    }
}
