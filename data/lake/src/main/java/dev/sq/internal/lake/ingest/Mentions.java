package dev.sq.internal.lake.ingest;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonStreamContext;
import com.fasterxml.jackson.core.JsonToken;
import dev.sq.internal.lake.table.EventTable;
import dev.sq.internal.lake.table.Part;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/**
 * Finds what may be ids in a failed event, where no schema says which they are. A long one counts wherever it stands whole.
 * A short one, which could as well be a quantity, counts only as the value of a key that names an id.
 */
final class Mentions {
    private static final int LONG_ID_LENGTH = 8;
    private static final JsonFactory JSON = new JsonFactory();
    private static final Pattern ID_KEY = Pattern.compile("(?i:(.*[_.-])?ids?)|.*[a-z0-9](Id|ID)s?");
    /** A word, and all that stands between quotes or bytes that are no text. */
    private static final List<Pattern> RUNS =
            List.of(Pattern.compile("[\\p{L}\\p{N}._@+-]++"), Pattern.compile("[^\\p{Cc}\"'\\uFFFD]++"));

    private final Set<String> subjectKeys = new HashSet<>();

    Mentions(List<EventTable> tables) {
        tables.forEach(
                table -> table.shape().content().only(Part.Leaf::isSubject).ifPresent(part -> addKeys("", part)));
    }

    boolean anyIn(byte[] value, Predicate<String> isId) {
        Predicate<String> isLongId = text -> text.length() >= LONG_ID_LENGTH && isId.test(text);
        try (JsonParser parser = JSON.createParser(value)) {
            for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
                String text = parser.getText();
                if (token.isScalarValue()
                        && (text.length() >= LONG_ID_LENGTH || namesAnId(parser))
                        && isId.test(text)) {
                    return true;
                }
            }
        } catch (IOException notJson) {
            if (anyAfterItsLength(value, isLongId)) {
                return true;
            }
        }
        String text = new String(value, UTF_8);
        return RUNS.stream()
                .anyMatch(run ->
                        run.matcher(text).results().map(MatchResult::group).anyMatch(isLongId));
    }

    private boolean namesAnId(JsonParser parser) {
        JsonStreamContext place = parser.getParsingContext();
        while (place.inArray()) {
            place = place.getParent();
        }
        String key = String.valueOf(place.getCurrentName());
        return subjectKeys.contains(key.toLowerCase(Locale.ROOT))
                || ID_KEY.matcher(key).matches();
    }

    /** In Protobuf the bytes around a text may look like letters, but the two before it are a tag and its length. */
    private static boolean anyAfterItsLength(byte[] value, Predicate<String> isId) {
        for (int at = 2; at < value.length; at++) {
            int length = value[at - 1];
            boolean followsTag = (value[at - 2] & 7) == 2 || (at > 2 && (value[at - 3] & 0x87) == 0x82);
            if (followsTag
                    && length > 0
                    && at + length <= value.length
                    && isId.test(new String(value, at, length, UTF_8))) {
                return true;
            }
        }
        return false;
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
