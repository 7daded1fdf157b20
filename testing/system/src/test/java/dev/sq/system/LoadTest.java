package dev.sq.system;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Credentials;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.schema.Language;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.SchemaSource;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LoadTest extends GrpcTest {
    private static final String ORDER = """
            {"type": "object", "required": ["customer"], "properties": {
              "customer": {"type": "string"},
              "price": {"type": "number", "minimum": 0},
              "due": {"type": "string", "format": "date"}}}
            """;
    private static final String CSV = " --format csv --event shop.order.placed";

    @BeforeAll
    static void register() {
        try (Cluster cluster =
                Cluster.connect(SQ.address(), Credentials.none(), Fixtures.PATIENCE, Fixtures.PATIENCE)) {
            new Schemas(cluster.registry())
                    .register(
                            "shop.order.placed",
                            Schema.parse("order.json", new SchemaSource(Language.JSON_SCHEMA, ORDER, "")));
        }
    }

    private static Run piped(byte[] input, String arguments) {
        return Run.sq(Map.of("SQ_SERVER", SQ.address()), input, arguments.split(" "));
    }

    private static Run sq(String arguments) {
        return piped(new byte[0], arguments);
    }

    @Test
    void aSpreadsheetBecomesEnvelopesOnEvents(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(
                folder.resolve("orders.csv"), "Orders\r\nCustomer;Price;Due\r\nZoë;1.234,5;31.12.2026\r\n", UTF_16);

        assertThat(sq("publish" + CSV + " --published due --file " + file).succeeded())
                .isEqualTo("published 1 message to events\n");

        assertThat(sq("consume events --to-end").succeeded().replace('"', '\''))
                .isEqualTo("{'event':'shop.order.placed','sequence':1,'metadata':{'published':'2026-12-31T00:00:00Z',"
                        + "'domain':'shop','entity':'order','name':'placed'},"
                        + "'content':{'customer':'Zoë','price':1234.5,'due':'2026-12-31'}}\n");
    }

    @Test
    void pipedJsonTakesAnEncodingAndAKey() {
        byte[] orders = "[{\"Customer\":\"Zoë\",\"due\":\"01/02/2026\"}]".getBytes(ISO_8859_1);
        String publish = "publish " + topic + " --format json --event shop.order.placed --date-order dmy --key k";

        assertThat(piped(orders, publish).failed(1)).contains("line 1 is not UTF-8", "--encoding");
        piped(orders, publish + " --encoding windows-1252").succeeded();

        assertThat(sq("consume " + topic + " --to-end --json").succeeded())
                .contains("\"key\":\"k\"", "Zoë", "2026-02-01");
    }

    @Test
    void aBadLastRowInAPipePublishesNothing() {
        String start = "customer,price\n" + "Zoë,1\n".repeat(5000);

        assertThat(piped((start + "Bo,1.234").getBytes(UTF_8), "publish " + topic + CSV)
                        .failed(1))
                .contains("line 5002", "--decimal-mark");
        assertThat(piped((start + "Bo,-1").getBytes(UTF_8), "publish " + topic + CSV)
                        .failed(1))
                .contains("line 5002", "price");
        assertThat(sq("consume " + topic).failed(1)).contains("there is no topic");
    }

    @Test
    void wrongCallsSayWhatIsMissing() {
        assertThat(sq("publish --format csv --event no.such.event").failed(1)).contains("sq schema register");
        assertThat(sq("publish").failed(2)).contains("TOPIC");
        assertThat(sq("publish --format csv").failed(2)).contains("--format needs --event");
        assertThat(sq("publish orders --date-order dmy").failed(2)).contains("--date-order needs --format");
        assertThat(sq("publish --raw" + CSV).failed(2)).contains("exclude each other");
    }
}
