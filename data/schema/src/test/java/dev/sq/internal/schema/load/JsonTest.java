package dev.sq.internal.schema.load;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JsonTest {
    private final Loads json = new Loads(LoadOptions.Format.JSON);

    @ParameterizedTest
    @ValueSource(
            strings = {
                "[{\"tags\":[\"a\"],\"orderId\":\"1\",\"price\":1.234},{\"orderId\":\"2\",\"address\":{\"city\":\"Oslo\"}}]",
                "{'tags':['a'],'orderId':1,'price':1.234}\r\n\r\n{'orderId':'2','address.city':'Oslo'}\r\n",
                "{\n 'Tags': ['a'],\n 'order_id': '1',\n 'PRICE': '1,2340'\n}{'Order ID':'2','Address':{'City':'Oslo'}}",
                "{'total':2,'data':[{'tags':['a'],'orderId':'1','price':1.234},{'orderId':'2','address.city':'Oslo'}],'next':{}}",
                "// orders\n[{'tags':['a'],'orderId':'1','price':1.234,},{'orderId':'2','price':'','address.city':'Oslo'},]"
            })
    void everyShapeGivesTheSameRows(String text) throws IOException {
        assertThat(json.contents(text))
                .containsExactly(
                        "{'orderId':'1','price':1.234,'tags':['a']}", "{'orderId':'2','address':{'city':'Oslo'}}");
    }

    @Test
    void aNullIsKept() throws IOException {
        assertThat(json.contents("{'orderId':'1','paid':null}")).containsExactly("{'orderId':'1','paid':null}");
    }

    @Test
    void anEnvelopeKeepsItsSequenceAndMetadata() throws IOException {
        assertThat(json.envelopes("{'content':{'order_id':'1'},'event':'shop.order.placed','sequence':142,"
                        + "'metadata':{'published':'2020-01-01T00:00:00Z','trace':'t'}}"))
                .containsExactly(
                        "{'event':'shop.order.placed','sequence':142,'metadata':{'published':'2020-01-01T00:00:00Z',"
                                + "'domain':'shop','entity':'order','name':'placed','trace':'t'},'content':{'orderId':'1'}}");
        assertThat(json.refusal("{'event':'other','content':{'orderId':'1'}}")).contains("envelope of \"other\"");
    }

    @Test
    void mistakesAreNamedWithTheirLine() {
        assertThat(json.refusal("{'orderId':'1'}\n{'orderId':'2','address':{'citty':'x'}}"))
                .contains("line 2", "did you mean address.city?");
        assertThat(json.refusal("{'tagz':['a'],'orderId':'1'}")).contains("did you mean tags?");
        assertThat(json.refusal("{'tagz':[],'orderId':'1'}")).contains("did you mean tags?");
        assertThat(json.refusal("{'old':[],'new':[]}")).contains("\"old\" or in \"new\"");
        assertThat(json.refusal("{'orderId':'1','order_id':'2'}")).contains("both give orderId");
        assertThat(json.refusal("{'orderId':'1','orderId':'2'}")).contains("Duplicate");
        assertThat(json.refusal("[{'orderId':'1'},\n{'orderId':'2'}")).contains("line 2", "end-of-input");
        assertThat(json.refusal("\n")).contains("empty");
        assertThat(json.refusal("[1]")).contains("must be an object");
    }

    @Test
    void limitsAreNamed() {
        assertThat(json.refusal("{'extra':" + "[".repeat(100))).contains("nesting depth", "64");
        assertThat(json.refusal("{'tags':[" + "'abcdefg',".repeat(500_000))).contains("a row can have at most");
        assertThat(json.refusal("{'orderId':'1','count':1e999999999}")).contains("is not between");
    }
}
