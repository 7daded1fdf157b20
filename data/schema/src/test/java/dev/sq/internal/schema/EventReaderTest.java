package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.json;
import static dev.sq.internal.schema.Fixtures.show;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class EventReaderTest {
    private static final Schema USER =
            Fixtures.properties("'email': {'type': 'string'}, 'sequence': {'type': 'string'}, 'extra': {}");

    private final EventReader reader = new EventReader(name -> name.equals("user") ? USER : null);

    @Test
    void readsTheEnvelope() throws Exception {
        Event event = reader.read(json("""
                {'event': 'user', 'sequence': 142, 'other': [{}],
                 'metadata': {'published': '1970-01-01T00:00:01Z', 'domain': 'd', 'trace': {'name': 1}, 'entity': 'e', 'name': 'created'},
                 'content': {'email': 'a@b', 'unknown': {'email': 1}}}"""), "ignored");

        assertThat(event)
                .usingRecursiveComparison()
                .isEqualTo(new Event("user", 142L, 1_000_000L, "d", "e", "created", new Object[] {"a@b", null, null}));
    }

    @Test
    void takesKeysInAnyOrderAfterAByteOrderMark() throws Exception {
        Event event = reader.read(json("\uFEFF \n{'content': {'email': 'a'}, 'sequence': 1, 'event': 'user'}\n"), null);

        assertThat(show(event.content())).isEqualTo("('a', null, null)");
        assertThat(event.sequence()).isEqualTo(1);
    }

    @Test
    void bareContentMayUseTheEnvelopesKeys() throws Exception {
        Event event = reader.read(json("{'sequence': 'first', 'metadata': 3, 'event': 'other'}"), "user");

        assertThat(event.name()).isEqualTo("user");
        assertThat(show(event.content())).isEqualTo("(null, 'first', null)");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            '2024-02-29T12:30:15Z'                | 2024-02-29T12:30:15Z
            '2024-02-29 12:30:15.5'               | 2024-02-29T12:30:15.5Z
            '2024-02-29t12:30:15.123456789-02:30' | 2024-02-29T15:00:15.123456Z
            '2016-12-31T23:59:60z'                | 2016-12-31T23:59:59Z
            '0001-01-01T00:00:00Z'                | 0001-01-01T00:00:00Z
            1700000000                            | 2023-11-14T22:13:20Z
            1700000000.25                         | 2023-11-14T22:13:20.25Z
            1700000000123                         | 2023-11-14T22:13:20.123Z
            1700000000123456                      | 2023-11-14T22:13:20.123456Z
            -1                                    | 1969-12-31T23:59:59Z
            1e-999999999                          | 1970-01-01T00:00:00Z
            """)
    void readsThePublishedTime(String given, Instant expected) throws Exception {
        assertThat(reader.read(published(given), null).publishedMicros())
                .isEqualTo(expected.getEpochSecond() * 1_000_000 + expected.getNano() / 1_000);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "'2023-02-29T00:00:00Z'",
                "'2023-01-01'",
                "'2023-01-01T24:00:00Z'",
                "'2023-01-01T00:00:00.Z'",
                "'0000-12-31T00:00:00Z'",
                "'9999-12-31T23:59:59-01:00'",
                "1700000000123456789",
                "1e999999999",
                "1e99999999999",
                "true"
            })
    void refusesOtherTimes(String given) {
        assertThatThrownBy(() -> reader.read(published(given), null))
                .hasMessageStartingWith("metadata.published: expected");
    }

    private static byte[] published(String time) {
        return json("{'event': 'user', 'metadata': {'published': " + time + "}, 'content': {}}");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {'event': 'other', 'content': {}}                     | other | no schema is registered for this event
            {'event': 'user', 'content': 1}                       | user  | content: expected an object
            {'content': {'email': 1}, 'event': 'user'}            | user  | email: expected text
            {'event': 'user', 'content': {}, 'content': {}}       | user  | content: expected the key only once
            {'event': 'user', 'content': {}, 'event': 'other'}    | user  | event: expected the key only once
            {'event': 'user', 'content': {}, 'sequence': 1.5}     | user  | sequence: expected an integer of 64 bits
            {'event': 'user', 'content': {'email': secret}}       | user  | the value is not valid JSON
            {'event': 'user', 'content': {}} {}                   | user  | the value is not valid JSON
            {'event': 1, 'content': {}}                           |       | event: expected text
            {'event': '', 'content': {}}                          |       | event: expected a name of 1 to 200 characters
            {'email': 'a'}                                        |       | expected a JSON object with "event" and "content", or an event header
            []                                                    |       | expected a JSON object with "event" and "content", or an event header
            """)
    void saysWhatIsWrong(String value, String event, String reason) {
        InvalidEventException refusal =
                catchThrowableOfType(InvalidEventException.class, () -> reader.read(json(value), null));

        assertThat(refusal).hasMessage(reason).hasNoCause();
        assertThat(refusal.event()).isEqualTo(event);
        assertThat(refusal.getStackTrace()).isEmpty();
    }

    @Test
    void boundsNamesAndNesting() {
        assertThatThrownBy(() -> reader.read(json("{}"), "e".repeat(201))).hasMessageContaining("200 characters");
        assertThat(Fixtures.reason(USER, "{'extra': " + "[".repeat(64) + "]".repeat(64) + "}"))
                .contains("more than 64 deep");
    }
}
