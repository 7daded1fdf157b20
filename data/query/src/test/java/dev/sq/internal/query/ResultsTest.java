package dev.sq.internal.query;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import org.junit.jupiter.api.Test;

class ResultsTest {
    private static final String DOCUMENT = """
            {"columns":[{"name":"=n","type":"integer"},{"name":"d","type":"decimal","scale":9},\
            {"name":"f","type":"float"},{"name":"t","type":"text"},{"name":"x","type":"nested"}],"rows":[\
            [-1,12345678901234567890.123456780,1.0E-7,"a,\\"é\\"\\n",{"k":[0.00000010,-0.0,1.0E22]}],\
            [null,0.000000000,"-Infinity","",null],\
            [2,null,-0.5,"=1+1",[]],\
            [3,null,null,null,null]]}
            """;

    private final ByteArrayOutputStream out = new ByteArrayOutputStream();

    @Test
    void jsonComesBackAsItWent() throws Exception {
        JsonResults json = new JsonResults(out);
        read(DOCUMENT, json);
        json.finish();

        assertThat(out.toString(UTF_8)).isEqualTo(DOCUMENT);
    }

    @Test
    void csvTellsNullFromEmptyAndDefusesFormulas() throws Exception {
        CsvResults csv = new CsvResults(out);
        read(DOCUMENT, csv);
        csv.finish();

        assertThat(out.toString(UTF_8).split("\r\n", -1))
                .containsExactly(
                        "'=n,d,f,t,x",
                        "-1,12345678901234567890.123456780,1.0E-7,\"a,\"\"é\"\"\n\",\"{\"\"k\"\":[0.00000010,-0.0,1.0E22]}\"",
                        ",0.000000000,-Infinity,\"\",",
                        "2,,-0.5,'=1+1,[]",
                        "3,,,,",
                        "");
    }

    @Test
    void aFailureIsThrownToTheReader() throws Exception {
        JsonResults json = new JsonResults(out);
        read(DOCUMENT, json);
        json.fail("too \"slow\"");

        assertThatThrownBy(() -> read(out.toString(UTF_8), Rows.of(_ -> {})))
                .isInstanceOf(QueryException.class)
                .hasMessage("too \"slow\"");
    }

    @Test
    void aFailureBeforeTheStartIsStillADocument() throws Exception {
        new JsonResults(out).fail("no");

        assertThat(out.toString(UTF_8)).isEqualTo("{\"columns\":[],\"rows\":[],\"error\":\"no\"}\n");
    }

    @Test
    void aDocumentCutShortIsNeverTakenForWhole() {
        for (int length = 0; length < DOCUMENT.strip().length(); length++) {
            String part = DOCUMENT.substring(0, length);
            assertThatThrownBy(() -> read(part, Rows.of(_ -> {}))).isInstanceOf(IOException.class);
        }
    }

    private static void read(String document, Results results) throws QueryException, IOException {
        JsonResults.read(new ByteArrayInputStream(document.getBytes(UTF_8)), results);
    }
}
