package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.parse;
import static dev.sq.internal.schema.Fixtures.properties;
import static dev.sq.internal.schema.Fixtures.reason;
import static dev.sq.internal.schema.Fixtures.resource;
import static dev.sq.internal.schema.Fixtures.row;
import static dev.sq.internal.schema.Fixtures.sample;
import static dev.sq.internal.schema.Fixtures.show;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class JsonSchemaTest {
    private static final Schema ORDER = sample("order.json");

    @Test
    void readsTheModel() {
        assertThat(show(ORDER))
                .isEqualTo("(userId! TEXT id hmac, note TEXT, count LONG, state TEXT, address (lines [TEXT] sha256), "
                        + "labels {DOUBLE}, day DATE, placed TIMESTAMP, photo BYTES drop, extra JSON)");
    }

    @Test
    void readsAnEvent() throws Exception {
        assertThat(row(ORDER, resource("order.json.json")))
                .isEqualTo(
                        "('u-secret', null, 2L, 'paid', (['secret']), {secret=1.0}, 2, 1000000L, 0x01ff, '{\"secret\":[1.10,null]}')");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'count': 1.5                        | count: expected an integer of 64 bits
            'count': '1'                        | count: expected an integer of 64 bits
            'count': null                       | count: expected an integer of 64 bits
            'count': 1e999999999                | count: expected an integer of 64 bits
            'count': -1                         | count: expected at least 0
            'count': 10                         | count: expected less than 10
            'state': 'lost'                     | state: expected one of the enum's values
            'address': {'lines': ['a', 'b', 3]} | address.lines[2]: expected text
            'address': {'lines': ['', '', '', '']} | address.lines: expected at most 3 items
            'labels': {'secret': 'a'}           | labels[*]: expected a floating-point number of 64 bits
            'labels': {'a': 1, 'a': 2}          | labels: expected each key only once
            'day': '1970-13-01'                 | day: expected a date as YYYY-MM-DD
            'photo': '*'                        | photo: expected base64 text
            'secret': 1                         | content: expected only the fields that the schema names
            'note': 'again'                     | note: expected the field only once
            """)
    void refusesAnEvent(String field, String expected) {
        assertThat(reason(ORDER, "{'userId': 'u-a', 'note': null, " + field + "}"))
                .isEqualTo(expected);
    }

    @Test
    void checksPresenceLengthAndPattern() {
        assertThat(reason(ORDER, "{'userId': 'u-a'}")).isEqualTo("note: expected a value, since the field is required");
        assertThat(reason(ORDER, "{'note': '123456789'}")).isEqualTo("note: expected at most 8 characters");
        assertThat(reason(ORDER, "{'userId': 'u-1'}"))
                .isEqualTo("userId: expected text that matches the schema's pattern");
        assertThat(reason(
                        properties("'a': {'type': 'string', 'pattern': '^(a+)+$'}"),
                        "{'a': '" + "a".repeat(5_000) + "!'}"))
                .contains("pattern");
    }

    @ParameterizedTest
    @ValueSource(strings = {"(a?){600}", "(?:a?){400}", "a{0,1000}b{0,1000}", "(){1000}", "(|){800}"})
    void theLargestPatternsFitOnTheStack(String pattern) throws Exception {
        assertThat(row(properties("'a': {'type': 'string', 'pattern': '" + pattern + "'}"), "{'a': 'aab'}"))
                .isEqualTo("('aab')");
    }

    @Test
    void anOpenPartKeepsItsRules() throws Exception {
        Schema schema = properties("'a': {'type': ['string', 'integer'], 'minimum': 1}, 'b': {'enum': [1, 'x', null]}");

        assertThat(row(schema, "{'a': 'x', 'b': 1.0}")).isEqualTo("('\"x\"', '1.0')");
        assertThat(row(schema, "{'a': 1, 'b': null}")).isEqualTo("('1', null)");
        assertThat(reason(schema, "{'a': []}")).isEqualTo("a: expected JSON of type integer or string");
        assertThat(reason(schema, "{'a': 0}")).isEqualTo("a: expected at least 1");
        assertThat(reason(schema, "{'b': 2}")).isEqualTo("b: expected one of the enum's values");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {'x-pii': 'sha'}                                              | unknown x-pii value "sha"
            {'x-pii': true}                                               | unknown x-pii value true
            {'x-PII': 'drop'}                                             | did you mean x-pii?
            {'x-pii': ['hmac', 'drop']}                                   | a field has one mask
            {'x-pii': 'drop', 'x-pii': 'id'}                              | Duplicate field
            {'type': 'string', 'x-pii': ['id', 'drop']}                   | a is an id and is dropped
            {'type': 'number', 'x-pii': 'id'}                             | must be text, an integer or a list of them
            {'x-pii': 'hmac', 'properties': {'b': {'x-pii': 'tokenize'}}} | a.b has the mask tokenize within a field that has hmac
            {'x-pii': 'drop', 'properties': {'b': {'x-pii': 'id'}}}       | a.b is an id and is dropped
            {'properties': {'x-pii': {}}}                                 | x-pii has no effect
            {'$defs': {'b': {'x-pii': 'drop'}}}                           | x-pii has no effect
            {'x-note': [{'x-pii': 'drop'}]}                               | x-pii has no effect
            {'anyOf': [{}, {'type': 'null', 'x-pii': 'drop'}]}            | x-pii
            {'anyOf': [{'type': 'string'}, {'type': 'integer'}]}          | anyOf is enforced only for
            {'type': 'integer', 'multipleOf': 2}                          | the keyword multipleOf is not enforced
            {'type': 'array', 'uniqueItems': true}                        | the keyword uniqueItems is not enforced
            {'type': 'string', 'items': {}}                               | the keyword items is not enforced
            {'pattern': '(?=a)'}                                          | not in RE2 syntax
            {'pattern': '((a{1000}){1000}){1000}'}                        | the patterns repeat too much
            {'pattern': '((a{99}[)]){99}[)]){99}'}                        | the patterns repeat too much
            {'pattern': '(((){999}){999}){999}'}                          | the patterns repeat too much
            {'$ref': 'other.json'}                                        | $ref must point into this file
            {'$ref': '#'}                                                 | contains itself
            {'properties': {'b': {}, 'B': {}}}                            | names must differ in more than case
            {'properties': {'b': {}}, 'required': ['c']}                  | not among the properties
            """)
    void refusesASchema(String property, String expected) {
        assertThatThrownBy(() -> properties("\n'a': " + property))
                .isInstanceOf(SchemaException.class)
                .hasMessageStartingWith("e.json:2: ")
                .hasMessageContaining(expected);
    }

    @Test
    void dropOutranksOtherMasks() {
        assertThat(show(properties("'a': {'x-pii': 'drop', 'properties': {'b': {'x-pii': 'hmac'}}},"
                        + "'c': {'x-pii': 'hmac', 'properties': {'d': {'x-pii': 'drop'}}}")))
                .isEqualTo("(a (b JSON drop) drop, c (d JSON drop) hmac)");
    }

    @Test
    void aDefinitionMayBeTheRoot() {
        assertThat(show(parse("e.json", ORDER.source().text(), "Address"))).isEqualTo("(lines [TEXT] sha256)");
    }
}
