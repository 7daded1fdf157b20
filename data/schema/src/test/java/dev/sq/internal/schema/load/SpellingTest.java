package dev.sq.internal.schema.load;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.schema.load.LoadOptions.DateOrder;
import dev.sq.internal.schema.load.LoadOptions.DecimalMark;
import java.io.IOException;
import java.time.ZoneId;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SpellingTest {
    private final Loads csv = new Loads(LoadOptions.Format.CSV);

    private static String column(String name, String values) {
        return "orderId;" + name + "\n1;" + values.replace("&", "\n1;");
    }

    /** The value of the first row. An ampersand starts another. */
    private String first(String name, String values) throws IOException {
        return csv.contents(column(name, values)).getFirst().replaceFirst(".*'" + name + "':'?([^']*)'?}", "$1");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
            paid  | Yes                                | true
            paid  | 0                                  | false
            count | 1,234,567                          | 1234567
            count | 12.0                               | 12
            count | 1.234 & 1.234.567                  | 1234
            price | 1.234,5                            | 1234.5
            price | 1'234.5                            | 1234.5
            price | 1\u202f234,5                       | 1234.5
            price | 1,23,456.5                         | 123456.5
            price | １２．５                           | 12.5
            price | 0,125                              | 0.125
            price | (2.5)                              | -2.5
            price | −1.5E-2                            | -0.015
            price | 1,234 & 2,5                        | 1.234
            price | 1,234 & 2.5                        | 1234.0
            due   | 2026/2/1                           | 2026-02-01
            due   | 20260201                           | 2026-02-01
            due   | 31.12.2026                         | 2026-12-31
            due   | 12/31/2026 12:00:00 AM             | 2026-12-31
            due   | Thursday, December 31st, 2026      | 2026-12-31
            due   | 31-DEC-2026                        | 2026-12-31
            due   | 1 Sept. 2026                       | 2026-09-01
            due   | 03/03/2026                         | 2026-03-03
            due   | 01/02/2026 & 13/02/2026            | 2026-02-01
            due   | 01/02/2026 & 02/13/2026            | 2026-01-02
            due   | 01/02/03 & 13/02/1998              | 2003-02-01
            at    | 2026-12-31                         | 2026-12-31T00:00:00Z
            at    | 2026-12-31T23:00:00.123456+01:00   | 2026-12-31T22:00:00.123456Z
            at    | 2026-12-31 23:00:00,5 UTC          | 2026-12-31T23:00:00.500Z
            at    | 20261231T230000Z                   | 2026-12-31T23:00:00Z
            at    | Dec 31, 2026, 12:05 a.m.           | 2026-12-31T00:05:00Z
            at    | Dec 31, 2026 at 3 PM               | 2026-12-31T15:00:00Z
            at    | Thu, 31 Dec 2026 10:00:00 -0330    | 2026-12-31T13:30:00Z
            at    | 31/12/2026 10:00 America/Chicago   | 2026-12-31T16:00:00Z
            """)
    void aSpellingHasOneValue(String name, String values, String expected) throws IOException {
        assertThat(first(name, values)).isEqualTo(expected);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            price | 1.234                                | 1234 with --decimal-mark comma
            price | 1,234 & 2,5 & 2.5                    | --decimal-mark
            price | 1,23,4                               | is not a number
            price | 12%                                  | is not a number
            price | 1e999                                | too large
            count | 1.5                                  | not a whole number
            count | 3000000000                           | not between
            count | 1.23E+08                             | digits may be lost
            paid  | maybe                                | neither true nor false
            due   | 01/02/2026 & 2026-02-13              | 2026-01-02 with --date-order mdy
            due   | 01/02/2026 & 13/02/2026 & 02/13/2026 | --date-order
            due   | 12/31/26                             | 1937 to 2036
            due   | 29/02/2026                           | is not a date
            due   | 46387                                | spreadsheet
            due   | 2026-12-31 10:00                     | time of day
            at    | 2026-12-31 13:00 PM                  | time of day
            at    | 2026-12-31 10:00 CST                 | --time-zone
            """)
    void whatIsUnclearIsRefusedWithItsLineAndValue(String name, String values, String reason) {
        assertThat(csv.refusal(column(name, values)))
                .startsWith("line 2: \"" + values.replaceFirst(" &.*", "") + "\" in " + name)
                .contains(reason);
    }

    @Test
    void optionsSettleWhatTheFileCannot() throws IOException {
        csv.dateOrder = DateOrder.MDY;
        csv.decimalMark = DecimalMark.COMMA;
        csv.timeZone = ZoneId.of("America/Chicago");

        assertThat(first("due", "01/02/26")).isEqualTo("2026-01-02");
        assertThat(first("due", "31-Dec-85")).isEqualTo("1985-12-31");
        assertThat(first("price", "1.234")).isEqualTo("1234.0");
        assertThat(first("at", "2026-07-01 10:00")).isEqualTo("2026-07-01T15:00:00Z");
        assertThat(first("at", "2026-11-01 01:30 CST")).isEqualTo("2026-11-01T07:30:00Z");
        assertThat(csv.refusal(column("at", "2026-11-01 01:30"))).contains("happens twice");
        assertThat(csv.refusal(column("due", "13/02/2026"))).contains("with --date-order mdy");
        assertThat(csv.refusal(column("price", "1.5"))).contains("with --decimal-mark comma");
    }

    @Test
    void onlyTextKeepsAWordForNothing() throws IOException {
        assertThat(csv.contents("orderId,note,price,due\n1,NA,N/A,NULL"))
                .containsExactly("{'orderId':'1','note':'NA'}");
    }
}
