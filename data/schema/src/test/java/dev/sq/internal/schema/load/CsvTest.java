package dev.sq.internal.schema.load;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CsvTest {
    private final Loads csv = new Loads(LoadOptions.Format.CSV);

    @ParameterizedTest
    @ValueSource(
            strings = {
                "orderId,note,price\n007,Zoë,1.5\n8,,2\n",
                "orderId;note;price\r\n007;Zoë;1,5\r\n8;;2",
                "orderId\tnote\tprice\r007\tZoë\t1.5\r8\t\t2\r",
                "PRICE|Order ID|Note\n1.5|007|Zoë\n2|8\n",
                "sep=:\norder_id:note:price\n007:Zoë:1.5\n8::2\n",
                "orderId,note,price,,\n007,Zoë,1.5,,\n\n,,,,\n8,,2,,\n\u001a",
                "\"Orders, as of today\n# orderId, note and price\nPrice,,\n\norder-id,note,price\n007,Zoë,1.5\n8,,2\n",
                "orderId,note,price\n007,Zoë,1.5\nPrice,OrderId,Note\n2,8,\n",
                " orderId ,\u00a0note, price\n \"007\" , Zoë\u00a0, 1.5 \n8, ,2\n",
                "\"Order\nId\",\"note\",\"price\"\n=\"007\",\"Zoë\",\"1.5\"\n\"8\",\"\",\"2\"\n"
            })
    void everyWayOfSavingGivesTheSameRows(String text) throws IOException {
        assertThat(csv.contents(text))
                .containsExactly("{'orderId':'007','note':'Zoë','price':1.5}", "{'orderId':'8','price':2.0}");
    }

    @Test
    void quotesKeepSeparatorsAndLineBreaks() throws IOException {
        assertThat(csv.contents("orderId,note\r\n1,\" a,\"\"b\"\"\r\nc\"\r\n"))
                .containsExactly("{'orderId':'1','note':' a,\\'b\\'\\nc'}");
        assertThat(csv.refusal("orderId,note,count\r\n1,\"a\r\nb\",1\r\n2,c,x")).startsWith("line 4: \"x\" in count");
    }

    @Test
    void dottedHeadersAndJsonCellsNest() throws IOException {
        assertThat(
                        csv.contents(
                                "orderId;Address.Zip Code;tags;stock.Red;extra\n1;0150;[\"a\", 2];1 200;{\"a\": 1.50}\n2;;;;007"))
                .containsExactly(
                        "{'orderId':'1','extra':{'a':1.50},'tags':['a','2'],'stock':{'Red':1200},'address':{'zipCode':'0150'}}",
                        "{'orderId':'2','extra':'007'}");
    }

    @Test
    void aColumnCanSayWhenAndAnotherCanBeIgnored() throws IOException {
        csv.published = "created_at";
        csv.ignored = List.of("row no", "");

        assertThat(csv.envelopes(",Row No,orderId,Created At\n0,1,a,31.12.2025 10:00\n"))
                .containsExactly(
                        "{'event':'shop.order.placed','sequence':1,'metadata':{'published':'2025-12-31T10:00:00Z',"
                                + "'domain':'shop','entity':'order','name':'placed'},'content':{'orderId':'a'}}");
        assertThat(csv.refusal("orderId\na")).contains("--published");
        assertThat(csv.refusal("orderId,createdAt\na,")).contains("line 2", "--published");
    }

    @Test
    void aWrongHeaderIsExplained() {
        assertThat(csv.refusal("orderId,prize\n1,2"))
                .contains("line 1", "did you mean price?", "--ignore-column \"prize\"");
        assertThat(csv.refusal("note,price\na,2")).contains("lacks orderId");
        assertThat(csv.refusal("orderId,Order ID\n1,2")).contains("both the field orderId");
        assertThat(csv.refusal("1,2\n3,4")).contains("no header", "orderId, note");
        assertThat(csv.refusal("\n")).contains("empty");
    }

    @Test
    void whatMayNotBeARowIsNeitherLoadedNorDropped() {
        assertThat(csv.refusal("orderId,price\n1,2,5")).contains("line 2", "3 cells", "--separator");
        assertThat(csv.refusal("orderId,price,\n1,2,5")).contains("line 2", "no name");
        assertThat(csv.refusal("1,2\norderId,price\n3,4")).contains("line 1", "may be a row");
        assertThat(csv.refusal("orderId,price\n1,2\nExported today")).contains("line 3", "one cell");
        assertThat(csv.refusal("orderId,note,price\n1,a,2\nTotal,,2\n")).contains("line 3", "total");
        assertThat(csv.refusal("orderId,note\n1,\"a\n2,b\n")).contains("line 2", "never closed");
        assertThat(csv.refusal("orderId,note\n,a")).contains("line 2", "orderId has no value");
    }

    @Test
    void limitsAreNamed() {
        assertThat(csv.refusal("orderId,note\n1,\"" + "x".repeat(2 << 20))).contains("a cell can have at most");
        assertThat(csv.refusal("orderId,note\n1" + ",".repeat(3000))).contains("at most 2000 cells");
        assertThat(csv.refusal("orderId,note\n1," + " ".repeat(5 << 20))).contains("a row can have at most");
        assertThat(csv.refusal("orderId,extra\n1," + "[".repeat(100))).contains("nesting depth", "64");
    }
}
