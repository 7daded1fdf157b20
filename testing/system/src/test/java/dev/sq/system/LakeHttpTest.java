package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import org.apache.iceberg.rest.responses.LoadTableResponseParser;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class LakeHttpTest {
    private static final HttpClient HTTP = HttpClient.newHttpClient();
    private static final String FAILS_LATE =
            "SELECT CASE WHEN i < 900000 THEN i ELSE error('late') END FROM range(1000000) t(i)";

    @RegisterExtension
    static final EmbeddedSq SQ = LakeTest.quickNode().with("SQ_QUERY_MEMORY", "300MiB");

    private static HttpResponse<String> send(String method, String path, String body)
            throws IOException, InterruptedException {
        return HTTP.send(
                HttpRequest.newBuilder(URI.create("http://" + SQ.httpAddress() + path))
                        .method(method, HttpRequest.BodyPublishers.ofString(body))
                        .build(),
                HttpResponse.BodyHandlers.ofString());
    }

    private static void assertRefused(HttpResponse<String> answer, int status, String words) {
        assertThat(answer.statusCode()).as(answer.body()).isEqualTo(status);
        assertThat(answer.body()).startsWith("{\"error\":").contains(words);
    }

    @Test
    void parametersStayText() throws Exception {
        String request =
                "{\"sql\": \"SELECT $text AS t, $n + 1 AS n\", \"parameters\": {\"text\": \"=1'; --\", \"n\": 1}}";

        assertThat(send("POST", "/v1/sql", request).body())
                .startsWith("{\"columns\":[{\"name\":\"t\",\"type\":\"text\"},{\"name\":\"n\",\"type\":\"integer\"}],")
                .contains("[\"=1'; --\",2]");
        assertThat(send("POST", "/v1/sql?format=csv", request).body()).isEqualTo("t,n\r\n'=1'; --,2\r\n");
    }

    @Test
    void wrongRequestsAreRefusedWithTheirCause() throws Exception {
        assertRefused(send("POST", "/v1/sql", "SELECT 1; SELECT 2"), 400, "SELECT");
        assertRefused(send("POST", "/v1/sql", "{\"query\": 1}"), 400, "sql, parameters, format");
        assertRefused(send("POST", "/v1/sql", "{\"sql\": "), 400, "not valid JSON");
        assertRefused(send("POST", "/v1/sql", "{\"sql\": \"SELECT ?\", \"parameters\": 1}"), 400, "parameters");
        assertRefused(send("POST", "/v1/sql?format=xml", "SELECT 1"), 400, "json or csv");
        assertRefused(send("POST", "/v1/sql", " ".repeat((1 << 20) + 1)), 413, "at most");
        assertRefused(send("PUT", "/v1/sql", ""), 405, "POST");
        assertRefused(send("POST", "/v1/lake/forget", "{\"ids\": []}"), 400, "1 to 200");
        assertRefused(send("POST", "/v1/lake/forget", "{\"ids\": [\" \"]}"), 400, "blank");
    }

    @Test
    void aResultThatFailsHalfwayCannotPassForWhole() throws Exception {
        assertThat(send("POST", "/v1/sql", FAILS_LATE).body()).contains("[0],").containsPattern("\"error\":.*late");
        assertThatIOException().isThrownBy(() -> send("POST", "/v1/sql?format=csv", FAILS_LATE));
    }

    @Test
    void aQueryPastItsMemoryFailsAlone() throws Exception {
        assertRefused(
                send("POST", "/v1/sql", "SELECT length(repeat('x', 2000000000 + i::INT)) FROM range(9) t(i)"),
                422,
                "memory");

        assertThat(send("POST", "/v1/sql", "SELECT 41 + 1").body()).contains("[42]");
        Fixtures.publish(SQ.address(), "still-here", Fixtures.numbers(0, 1));
    }

    @Test
    void theCatalogGivesIcebergMetadataAndTakesNoChange(@TempDir Path folder) throws Exception {
        new LakeUser(folder, SQ.address())
                .register("listed", "l.capnp", LakeUser.USER)
                .succeeded();
        String tables = "/iceberg/v1/namespaces/lake/tables";

        assertThat(send("GET", tables, "").body())
                .contains("\"listed\"", "\"_errors\"")
                .doesNotContain("_tokens");
        var metadata = LoadTableResponseParser.fromJson(
                        send("GET", tables + "/listed", "").body())
                .tableMetadata();
        assertThat(metadata.schema().findType("email")).hasToString("string");
        assertThat(metadata.spec().fields().getFirst().name()).isEqualTo("_published_day");
        assertThat(send("HEAD", tables + "/listed", "").statusCode()).isEqualTo(204);
        assertRefused(send("GET", tables + "/_tokens", ""), 404, "NoSuchTableException");
        assertRefused(send("POST", tables + "/listed", "{}"), 403, "read-only");
        assertRefused(send("DELETE", tables + "/listed", ""), 403, "read-only");
    }
}
