package dev.sq.internal.schema;

import static dev.sq.internal.schema.Fixtures.capnp;
import static dev.sq.internal.schema.Fixtures.properties;
import static dev.sq.internal.schema.Fixtures.proto;
import static dev.sq.internal.schema.Fixtures.sample;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CompatibilityTest {
    @ParameterizedTest
    @ValueSource(strings = {"order.capnp", "order.proto", "order.json"})
    void aSchemaFollowsItself(String file) {
        sample(file).checkFollows(sample(file));
    }

    @Test
    void theLanguageStays() {
        assertThatThrownBy(() -> sample("order.json").checkFollows(sample("order.proto")))
                .hasMessageContaining("the language changed");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            a @0 :Text;                        | b @1 :Bool; a @0 :Text $M.tokenize;          |
            a @0 :Text $M.hash.sha256;         | a @0 :Text $M.hash.hmac;                     |
            a @0 :Int8;                        | union { a @0 :Int8; b @1 :Text; }            |
            a @0 :S = (x = 1); struct S { x @0 :Int8; } | a @0 :S = (x = 1); struct S { x @0 :Int8; y @1 :Bool; } |
            g :group { a @0 :Text $M.tokenize; } | g :group $M.drop { a @0 :Text $M.tokenize; } |
            a @0 :Text; b @1 :Text;            | a @0 :Text;                                  | b was removed; keep it, and annotate it with drop
            a @0 :Text;                        | b @0 :Text;                                  | a was renamed to b
            a @0 :Text; b @1 :Text;            | a @1 :Text; b @0 :Text;                      | b was renumbered from 1 to 0
            a @0 :Int32;                       | a @0 :Int64;                                 | a changed from int32 to int64
            a @0 :Int32 = 1;                   | a @0 :Int32;                                 | a has another default
            a @0 :List(Text) = ["x"];          | a @0 :List(Text) = ["y"];                    | a has another default
            a @0 :Text; b @1 :Text;            | union { a @0 :Text; b @1 :Text; }            | b moved within the binary layout
            a @0 :E; enum E { x @0; y @1; }    | a @0 :E; enum E { x @0; }                    | a lost the enum value y
            g :group $M.tokenize { a @0 :Text; } | g :group { a @0 :Text; }                   | g.a changed its mask from tokenize to none
            """)
    void checksCapnp(String earlier, String later, String problem) {
        check(fields -> capnp("struct Event { " + fields + " }"), earlier, later, problem);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            int32 a = 1; repeated sint32 b = 2; | int64 a = 1; repeated sint64 b = 2;   |
            E a = 1; enum E { X = 0; }          | E a = 1; enum E { X = 0; Y = 1; }     |
            int32 a = 1;                        | sint64 a = 1;                         | a changed from int32 to sint64
            float a = 1;                        | double a = 1;                         | a changed from float to double
            int32 a = 1;                        | repeated int32 a = 1;                 | a changed from int32 to a list
            int32 a = 1;                        | int32 a = 2;                          | a was renumbered from 1 to 2
            E a = 1; enum E { X = 0; Y = 1; }   | E a = 1; enum E { X = 0; Y = 2; }     | a renumbered the enum value Y
            """)
    void checksProtobuf(String earlier, String later, String problem) {
        check(fields -> proto("message Event { " + fields + " }"), earlier, later, problem);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {'type': 'number', 'format': 'float'} | {'type': 'number'}                                    |
            {'enum': ['x']}                       | {'enum': ['x', 'y']}                                  |
            {'enum': ['x', 'y']}                  | {'enum': ['x']}                                       | a lost the enum value y
            {'type': 'string'}                    | {'enum': ['x']}                                       | a became an enum
            {'properties': {'b': {}}}             | {'properties': {'b': {}}, 'required': ['b']}          | a.b became required
            {'properties': {'b': {}}}             | {'properties': {'b': {}, 'c': {}}, 'required': ['c']} | a.c is new and required
            {'items': {'x-pii': 'hmac'}}          | {'items': {'x-pii': 'sha256'}}                        | a[] changed its mask from hmac to sha256
            """)
    void checksJsonSchema(String earlier, String later, String problem) {
        check(property -> properties("'a': " + property), earlier, later, problem);
    }

    @Test
    void namesEveryOffendingField() {
        assertThatThrownBy(() ->
                        properties("'c': {'type': 'string'}").checkFollows(properties("'a': {}, 'b': {}, 'c': {}")))
                .hasMessageContainingAll("a was removed", "b was removed", "c changed from json to text");
    }

    private static void check(Function<String, Schema> parse, String earlier, String later, String problem) {
        Schema first = parse.apply(earlier);
        Schema second = parse.apply(later);
        if (problem == null) {
            second.checkFollows(first);
        } else {
            assertThatThrownBy(() -> second.checkFollows(first))
                    .isInstanceOf(SchemaException.class)
                    .hasMessageContaining(problem);
        }
    }
}
