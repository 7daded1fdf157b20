package dev.sq.internal.schema.load;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.cfg.JsonNodeFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.IOException;
import java.io.Reader;

/** JSON with the slips that have only one meaning, such as comments and trailing commas. Numbers keep their digits. */
final class LenientJson {
    private static final JsonMapper MAPPER = JsonMapper.builder(JsonFactory.builder()
                    .streamReadConstraints(StreamReadConstraints.builder()
                            .maxNestingDepth(Limits.NESTING)
                            .maxStringLength(Limits.CELL_CHARACTERS)
                            .maxNameLength(Limits.NAME_CHARACTERS)
                            .maxNumberLength(Limits.SPELLING_CHARACTERS)
                            .build())
                    .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
                    .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
                    .enable(JsonReadFeature.ALLOW_TRAILING_COMMA)
                    .enable(JsonReadFeature.ALLOW_JAVA_COMMENTS)
                    .enable(JsonReadFeature.ALLOW_YAML_COMMENTS)
                    .enable(JsonReadFeature.ALLOW_SINGLE_QUOTES)
                    .enable(JsonReadFeature.ALLOW_UNQUOTED_FIELD_NAMES)
                    .enable(JsonReadFeature.ALLOW_NON_NUMERIC_NUMBERS)
                    .build())
            .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
            .disable(JsonNodeFeature.STRIP_TRAILING_BIGDECIMAL_ZEROES)
            .build();

    private LenientJson() {}

    static JsonParser parser(Reader in) throws IOException {
        return MAPPER.createParser(in);
    }

    static JsonNode parse(String text) throws LoadException {
        try {
            return MAPPER.reader()
                    .with(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
                    .readTree(text);
        } catch (JsonProcessingException wrong) {
            throw new LoadException("is not JSON: " + explain(wrong));
        }
    }

    static byte[] bytesOf(JsonNode value) throws IOException {
        return MAPPER.writeValueAsBytes(value);
    }

    /** Jackson's reason, without the names of its own settings. */
    static String explain(JsonProcessingException wrong) {
        return String.valueOf(wrong.getOriginalMessage())
                .replaceAll(", from `[^`]*`", "")
                .replaceAll("(?s) \\((start marker|for \\w+ starting) at .*|: enable `.*", "");
    }
}
