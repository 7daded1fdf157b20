package dev.sq.internal.query;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.query.QueryException.Reason;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ValuesTest {
    private final Lake lake = new Lake();

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            9223372036854775807                       | integer   | 9223372036854775807
            sum(1)                                    | decimal   | 1
            18446744073709551615::UBIGINT             | decimal   | 18446744073709551615
            0.00000001::DECIMAL(38, 10)               | decimal   | 0.0000000100
            1e300                                     | float     | 1.0E300
            -0.0::DOUBLE                              | float     | -0.0
            '-inf'::FLOAT                             | float     | "-Infinity"
            ''::BLOB                                  | bytes     | ""
            DATE '1000-01-01'                         | date      | "1000-01-01"
            TIMESTAMP '1582-10-10 00:00:00'           | timestamp | "1582-10-10T00:00:00Z"
            TIMESTAMP '1969-12-31 23:59:59.999999'    | timestamp | "1969-12-31T23:59:59.999999Z"
            TIMESTAMPTZ '1969-12-31 23:59:59.999999'  | timestamp | "1969-12-31T23:59:59.999999Z"
            TIMESTAMPTZ '0001-01-01 00:00:00'         | timestamp | "0001-01-01T00:00:00Z"
            '2026-01-01 0:0:0.123456789'::TIMESTAMP_NS| timestamp | "2026-01-01T00:00:00.123456789Z"
            TIME '12:00:00'                           | text      | "12:00:00"
            INTERVAL 1 DAY                            | text      | "1 day"
            '{"a": 1}'::JSON                          | text      | "{\\"a\\": 1}"
            union_value(a := 1)                       | text      | "1"
            'a'::ENUM('a')                            | text      | "a"
            [1.50, NULL]                              | nested    | [1.50,null]
            ['nan'::DOUBLE, 1e-7, 0.5]                | nested    | ["NaN",1.0E-7,0.5]
            {z: 'a'::BLOB, a: [TIMESTAMP '2026-1-1']} | nested    | {"z":"YQ==","a":["2026-01-01T00:00:00Z"]}
            MAP {2: 'b', 1: 'a'}                      | nested    | {"2":"b","1":"a"}
            (1, 'a')                                  | nested    | {"element1":1,"element2":"a"}
            """)
    void aValueHasItsForm(String expression, String type, String json) throws Exception {
        assertThat(lake.document(Lake.ENGINE, new Query("SELECT " + expression + " AS v")))
                .startsWith("{\"columns\":[{\"name\":\"v\",\"type\":\"" + type + "\"")
                .endsWith("\"rows\":[[" + json + "]]}");
    }

    @Test
    void bindsParameters() throws Exception {
        assertThat(lake.rows("SELECT ?, ?, ?, ?, ?, ?, ?", "[1, 5000000000, 0.050, 1e300, true, null, \"a; --\"]"))
                .isEqualTo("[[1,5000000000,0.050,1.0E300,true,null,'a; --']]");
        assertThat(lake.rows("SELECT $2, $1, $2", "[1, 2]")).isEqualTo("[[2,1,2]]");
        assertThat(lake.rows("SELECT $b, $A, $B, '$b' LIMIT $a", "{\"a\": 1, \"b\": 2}"))
                .isEqualTo("[[2,1,2,'$b']]");
        assertThat(lake.rows("FROM (SELECT ? AS a) SELECT ?, a", "[1, 2]")).isEqualTo("[[2,1]]");
        assertThat(lake.rows("SELECT now() > ?", "[\"2000-01-01T00:00:00Z\"]")).isEqualTo("[[true]]");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            SELECT ?, ? | [1]              | parameter $2 has no value
            SELECT ?    | [1, 2]           | the query has no parameter $2
            SELECT $a   | [1]              | parameter $a has no value
            SELECT $a   | {"a": 1, "A": 2} | parameter $A is given twice
            SELECT ?    | [[1]]            | parameter $1 must be a string, a number, a boolean or null
            SELECT ?    | 1                | parameters must be an array or an object
            """)
    void refusesParametersThatDoNotFit(String sql, String parameters, String message) throws Exception {
        assertThat(lake.failure(Lake.ENGINE, Lake.query(sql, parameters))).hasMessage(message);
    }

    @Test
    void boundsParametersRowsAndMessages() throws Exception {
        assertThat(lake.failure(Lake.ENGINE, Lake.query("SELECT 1", "[1" + ",1".repeat(1000) + "]")))
                .hasMessageContaining("at most 1000");
        assertThat(lake.failure("SELECT repeat('x', 5000000)").reason()).isEqualTo(Reason.TOO_COSTLY);
        assertThat(lake.failure("SELECT range(200000)").reason()).isEqualTo(Reason.TOO_COSTLY);
        assertThat(lake.failure("SELECT error(repeat('x', 5000000))").getMessage())
                .hasSizeLessThan(3000);
    }

    @Test
    void aFailureKeepsItsReasonWheneverItComes() throws Exception {
        assertThat(lake.failure("SELECT TIME '24:00:00'")).hasMessageContaining("out of range");
        assertThat(lake.failure("SELECT error('early') FROM range(2)")).hasMessageEndingWith("early");
        assertThat(lake.failure("SELECT if(i < 200000, i, error('late')) FROM range(200001) t(i)"))
                .hasMessageEndingWith("late");
    }
}
