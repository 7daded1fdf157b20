package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.schema.CapnpDeclaration.Kind;
import dev.sq.internal.schema.CapnpExpression.ListType;
import dev.sq.internal.schema.CapnpExpression.Name;
import dev.sq.internal.schema.Shape.Composite;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Reads a Cap'n Proto schema. */
final class CapnpSchema {
    private final CapnpNames names;
    private final CapnpDefaults defaults;
    private final Expansion expansion = new Expansion();
    private final Map<CapnpDeclaration, Shape> enums = new HashMap<>();

    private CapnpSchema(CapnpDeclaration file) {
        names = new CapnpNames(file);
        defaults = new CapnpDefaults(names);
    }

    static Composite read(String fileName, String text, String root) {
        CapnpDeclaration file = CapnpParser.parse(fileName, text);
        return new CapnpSchema(file).event(file, root);
    }

    private Composite event(CapnpDeclaration file, String root) {
        Map<String, CapnpDeclaration> structs = new LinkedHashMap<>();
        Set<CapnpDeclaration> used = new HashSet<>();
        // A misspelt name is an error even where this event does not reach.
        file.visit(declaration -> {
            names.marks(declaration);
            CapnpExpression type = declaration.type;
            while (type instanceof ListType list) {
                type = list.element();
            }
            CapnpDeclaration target = type instanceof Name name ? names.resolve(name, declaration) : null;
            if (target != null && (declaration.kind == Kind.FIELD || declaration.type instanceof ListType)) {
                used.add(target);
            } else if (declaration.kind == Kind.STRUCT) {
                structs.put(dottedName(declaration), declaration);
            }
        });
        CapnpDeclaration event = Roots.choose(file.name, root, structs, used::contains);
        return struct(event, event.at);
    }

    private static String dottedName(CapnpDeclaration struct) {
        CapnpDeclaration parent = requireNonNull(struct.parent);
        return parent.kind == Kind.FILE ? struct.name : dottedName(parent) + "." + struct.name;
    }

    private Composite struct(CapnpDeclaration struct, Position usedAt) {
        return expansion.named(usedAt, struct.name, struct, () -> {
            Map<CapnpDeclaration, Shape> shapes = fieldShapes(struct, usedAt);
            return composite(struct, shapes, new CapnpLayout(struct, field -> requireNonNull(shapes.get(field))));
        });
    }

    /** Those of its groups' fields too, since they are laid out together. */
    private Map<CapnpDeclaration, Shape> fieldShapes(CapnpDeclaration owner, Position at) {
        return expansion.nested(at, () -> {
            Map<CapnpDeclaration, Shape> shapes = new HashMap<>();
            for (CapnpDeclaration member : owner.namedMembers()) {
                expansion.countField(member.at);
                if (member.kind == Kind.GROUP) {
                    shapes.putAll(fieldShapes(member, member.at));
                } else {
                    shapes.put(member, shape(requireNonNull(member.type), member, member.at));
                }
            }
            return shapes;
        });
    }

    private Composite composite(CapnpDeclaration owner, Map<CapnpDeclaration, Shape> shapes, CapnpLayout layout) {
        List<Member> members = new ArrayList<>();
        for (CapnpDeclaration member : owner.namedMembers()) {
            Shape shape =
                    member.kind == Kind.GROUP ? composite(member, shapes, layout) : requireNonNull(shapes.get(member));
            Object fallback = defaults.of(member, shape);
            Member.Slot slot = layout.slot(member, CapnpDefaults.bits(fallback, shape));
            members.add(new Member(
                    member.name,
                    Set.of(member.name),
                    member.at,
                    shape,
                    names.marks(member),
                    false,
                    true,
                    fallback,
                    slot));
        }
        return Composite.of(owner.kind == Kind.GROUP ? Composite.Kind.GROUP : Composite.Kind.OPEN, members);
    }

    private Shape shape(CapnpExpression type, CapnpDeclaration scope, Position at) {
        if (type instanceof ListType list) {
            Shape element = expansion.nested(at, () -> shape(list.element(), scope, at));
            return new Shape.Sequence(element, CapnpLayout.bits(element) < 0 && !(element instanceof Composite));
        }
        if (!(type instanceof Name name)) {
            throw at.error("expected a type but found a value");
        }
        CapnpDeclaration target = names.resolve(name, scope);
        return switch (target.kind) {
            case PRIMITIVE -> new Shape.Single(CapnpNames.primitive(target, at));
            case STRUCT -> struct(target, at);
            case ENUM -> enums.computeIfAbsent(target, CapnpSchema::enumeration);
            case ALIAS -> shape(requireNonNull(target.type), target, at);
            case INTERFACE ->
                throw at.error(target.name + " is an interface, which an event cannot hold; use a struct");
            default -> throw at.error(name.dotted() + " is not a type");
        };
    }

    private static Shape enumeration(CapnpDeclaration declaration) {
        Map<String, Integer> numbers = new LinkedHashMap<>();
        for (CapnpDeclaration enumerant : CapnpLayout.inOrder(declaration.members)) {
            if (numbers.put(enumerant.name, enumerant.ordinal) != null) {
                throw enumerant.at.error(enumerant.name + " is declared twice");
            }
        }
        if (numbers.isEmpty()) {
            throw declaration.at.error("the enum " + declaration.name + " needs at least one value");
        }
        return Shape.Enumeration.of(numbers);
    }
}
