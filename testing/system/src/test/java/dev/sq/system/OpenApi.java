package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.snakeyaml.engine.v2.api.Load;
import org.snakeyaml.engine.v2.api.LoadSettings;

/** The OpenAPI document that a node serves, as a judge of that node's answers. */
record OpenApi(JsonNode document) {
    static final ObjectMapper JSON = new ObjectMapper();

    static OpenApi parse(String yaml) {
        return new OpenApi(JSON.valueToTree(new Load(LoadSettings.builder().build()).loadFromString(yaml)));
    }

    /** Each as "GET /path", with whether it needs a token. */
    List<Map.Entry<String, Boolean>> operations() {
        return document.get("paths")
                .propertyStream()
                .flatMap(path -> path.getValue()
                        .propertyStream()
                        .filter(each -> !each.getKey().equals("parameters"))
                        .map(each -> Map.entry(
                                each.getKey().toUpperCase(Locale.ROOT) + " " + path.getKey(),
                                !each.getValue().has("security"))))
                .toList();
    }

    /** Fails unless the document has every field of the answer, with its type. */
    void check(String method, String address, int status, JsonNode answer) {
        String path = address.replaceFirst("\\?.*", "");
        JsonNode responses = document.get("paths")
                .propertyStream()
                .filter(each -> path.matches(each.getKey().replaceAll("\\{\\w+}", "[^/]+")))
                .findAny()
                .orElseThrow()
                .getValue()
                .at("/" + method.toLowerCase(Locale.ROOT) + "/responses");
        JsonNode response = resolve(responses.path(status < 400 ? Integer.toString(status) : "default"));
        check(path, response.at("/content/application~1json/schema"), answer);
    }

    private void check(String where, JsonNode given, JsonNode value) {
        JsonNode schema = resolve(given);
        assertThat(schema.isObject()).as("%s is described", where).isTrue();
        if (schema.has("enum")) {
            assertThat(schema.get("enum")).as(where).contains(value);
            return;
        }
        String type = value.isIntegralNumber()
                ? "integer"
                : value.getNodeType().name().toLowerCase(Locale.ROOT);
        assertThat(schema.get("type").toString()).as(where).contains(type);
        if (value.isArray() && schema.has("items")) {
            value.forEach(item -> check(where + "[]", schema.get("items"), item));
        }
        value.forEachEntry((name, field) -> check(
                where + "." + name,
                schema.has("properties") ? schema.get("properties").path(name) : schema.path("additionalProperties"),
                field));
    }

    private JsonNode resolve(JsonNode node) {
        return node.has("$ref") ? document.at(node.get("$ref").asText().substring(1)) : node;
    }
}
