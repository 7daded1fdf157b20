package dev.sq.internal.apply;

import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.pipeline.PipelineException;
import dev.sq.internal.schema.SchemaException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.api.lowlevel.Compose;
import org.snakeyaml.engine.v2.api.lowlevel.Parse;
import org.snakeyaml.engine.v2.events.CollectionEndEvent;
import org.snakeyaml.engine.v2.events.CollectionStartEvent;
import org.snakeyaml.engine.v2.events.Event;
import org.snakeyaml.engine.v2.exceptions.Mark;
import org.snakeyaml.engine.v2.exceptions.MarkedYamlEngineException;
import org.snakeyaml.engine.v2.exceptions.YamlEngineException;
import org.snakeyaml.engine.v2.nodes.MappingNode;
import org.snakeyaml.engine.v2.nodes.Node;
import org.snakeyaml.engine.v2.nodes.NodeTuple;
import org.snakeyaml.engine.v2.nodes.ScalarNode;
import org.snakeyaml.engine.v2.nodes.SequenceNode;
import org.snakeyaml.engine.v2.nodes.Tag;
import org.snakeyaml.engine.v2.schema.CoreSchema;

/** A mapping of a YAML file, whose errors name file and line. Values are taken as text, so YAML's own types never surprise. */
final class Section {
    private static final int MAX_DEPTH = 16;

    private final String file;
    private final int line;
    private final Map<String, Node> values = new LinkedHashMap<>();

    private Section(String file, Node node, String what, List<String> keys) {
        this.file = file;
        this.line = lineOf(node);
        if (!(node instanceof MappingNode mapping)) {
            throw error(node, what + " must have keys and values, such as " + keys.getFirst() + ": ...");
        }
        for (NodeTuple entry : mapping.getValue()) {
            String key = entry.getKeyNode() instanceof ScalarNode scalar ? scalar.getValue() : "?";
            if (!keys.contains(key)) {
                throw error(entry.getKeyNode(), what + " has no key '" + key + "'; it has " + String.join(", ", keys));
            } else if (values.put(key, entry.getValueNode()) != null) {
                throw error(entry.getKeyNode(), "the key '" + key + "' appears twice");
            }
        }
        values.values().removeIf(value -> value.getTag().equals(Tag.NULL));
    }

    static Section parse(String file, String text, List<String> keys) {
        LoadSettings settings =
                LoadSettings.builder().setSchema(new CoreSchema()).build();
        try {
            int depth = 0;
            for (Event event : new Parse(settings).parseString(text)) {
                depth += event instanceof CollectionStartEvent ? 1 : event instanceof CollectionEndEvent ? -1 : 0;
                if (depth > MAX_DEPTH) {
                    throw new PipelineException(file + ":" + lineOf(event.getStartMark()) + ": it is nested more than "
                            + MAX_DEPTH + " deep");
                }
            }
            Node root = new Compose(settings)
                    .composeString(text)
                    .orElseThrow(
                            () -> new PipelineException(file + ":1: the file is empty; to declare nothing, write {}"));
            return new Section(file, root, "the file", keys);
        } catch (MarkedYamlEngineException malformed) {
            throw new PipelineException(
                    file + ":" + lineOf(malformed.getProblemMark()) + ": this is not valid YAML: "
                            + malformed.getProblem(),
                    malformed);
        } catch (YamlEngineException malformed) {
            throw new PipelineException(file + ": this is not valid YAML: " + malformed.getMessage(), malformed);
        }
    }

    List<Section> list(String key, String what, String... keys) {
        Node node = values.get(key);
        if (node == null) {
            return List.of();
        } else if (!(node instanceof SequenceNode items)) {
            throw error(node, "'" + key + "' must be a list");
        } else {
            return items.getValue().stream()
                    .map(item -> new Section(file, item, what, List.of(keys)))
                    .toList();
        }
    }

    Optional<Section> section(String key, String what, String... keys) {
        return Optional.ofNullable(values.get(key)).map(node -> new Section(file, node, what, List.of(keys)));
    }

    /** One value counts as a list of one, and repeats count once. */
    Optional<List<String>> texts(String key, UnaryOperator<String> reader) {
        return Optional.ofNullable(values.get(key))
                .map(node -> (node instanceof SequenceNode items ? items.getValue() : List.of(node))
                        .stream()
                                .map(item -> read(key, item, reader))
                                .distinct()
                                .toList());
    }

    String text(String key) {
        return required(key, text -> text);
    }

    <T> T required(String key, Function<String, T> reader) {
        return optional(key, reader).orElseThrow(() -> error(key, "'" + key + "' is missing"));
    }

    /** The reader says what is wrong with a value by throwing. */
    <T> Optional<T> optional(String key, Function<String, T> reader) {
        return Optional.ofNullable(values.get(key)).map(node -> read(key, node, reader));
    }

    private <T> T read(String key, Node node, Function<String, T> reader) {
        if (!(node instanceof ScalarNode scalar)) {
            throw error(node, "'" + key + "' must be a single value");
        }
        try {
            return reader.apply(scalar.getValue().strip());
        } catch (IllegalArgumentException wrong) {
            throw error(node, "wrong value for '" + key + "': " + wrong.getMessage());
        } catch (PipelineException | LakeException | SchemaException wrong) {
            throw error(node, String.valueOf(wrong.getMessage()));
        }
    }

    /** An error at a key's value, or at the start of this section if it has none. */
    PipelineException error(String key, String message) {
        Node node = values.get(key);
        return new PipelineException(file + ":" + (node == null ? line : lineOf(node)) + ": " + message);
    }

    private PipelineException error(Node node, String message) {
        return new PipelineException(file + ":" + lineOf(node) + ": " + message);
    }

    private static int lineOf(Node node) {
        return lineOf(node.getStartMark());
    }

    private static int lineOf(Optional<Mark> mark) {
        return mark.map(Mark::getLine).orElse(0) + 1;
    }
}
