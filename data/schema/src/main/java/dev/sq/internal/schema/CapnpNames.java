package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.schema.CapnpDeclaration.Kind;
import dev.sq.internal.schema.CapnpExpression.Name;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** Finds what the names in a Cap'n Proto file refer to. Imports are built in: no other file is ever read. */
final class CapnpNames {
    private static final Set<String> METADATA_FILES = Set.of("cramped.metadata.capnp", "sq.metadata.capnp");
    private static final Set<String> GENERATOR_FILES = Set.of("c++.capnp", "java.capnp", "go.capnp", "rust.capnp");
    private static final Set<String> UNTYPED = Set.of("AnyPointer", "AnyStruct", "AnyList", "Capability");
    private static final Map<String, Primitive> PRIMITIVES = Map.ofEntries(
            Map.entry("Void", Primitive.VOID),
            Map.entry("Bool", Primitive.BOOL),
            Map.entry("Int8", Primitive.INT8),
            Map.entry("Int16", Primitive.INT16),
            Map.entry("Int32", Primitive.INT32),
            Map.entry("Int64", Primitive.INT64),
            Map.entry("UInt8", Primitive.UINT8),
            Map.entry("UInt16", Primitive.UINT16),
            Map.entry("UInt32", Primitive.UINT32),
            Map.entry("UInt64", Primitive.UINT64),
            Map.entry("Float32", Primitive.FLOAT),
            Map.entry("Float64", Primitive.DOUBLE),
            Map.entry("Text", Primitive.TEXT),
            Map.entry("text", Primitive.TEXT),
            Map.entry("Data", Primitive.BYTES));

    private final CapnpDeclaration file;
    private final CapnpDeclaration metadata;
    private final Map<CapnpDeclaration, CapnpDeclaration> aliases = new HashMap<>();
    private final Expansion expansion = new Expansion();

    CapnpNames(CapnpDeclaration file) {
        this.file = file;
        metadata = new CapnpDeclaration(Kind.FILE, "the metadata import", file.at, null);
        CapnpDeclaration hash = metadata.declare(Kind.FILE, "hash", file.at);
        List.of("id", "tokenize", "drop").forEach(name -> metadata.declare(Kind.MARK, name, file.at));
        List.of("sha256", "hmac").forEach(name -> hash.declare(Kind.MARK, name, file.at));
    }

    /** Follows aliases, but for that of a list type. */
    CapnpDeclaration resolve(Name name, CapnpDeclaration scope) {
        String imported = name.imported();
        CapnpDeclaration found =
                imported != null ? imported(imported, name.at()) : name.isAbsolute() ? file : enclosing(name, scope);
        for (String part : name.parts()) {
            if (found.kind == Kind.FOREIGN) {
                return found;
            }
            CapnpDeclaration child = found.nested.get(part);
            if (child == null) {
                throw found == metadata || found.parent == metadata
                        ? unknownMark(name)
                        : name.at().error(name.dotted() + " is not declared");
            }
            found = withoutAlias(child);
        }
        return found;
    }

    private CapnpDeclaration withoutAlias(CapnpDeclaration alias) {
        if (alias.kind != Kind.ALIAS || !(alias.type instanceof Name target)) {
            return alias;
        }
        CapnpDeclaration found = aliases.get(alias);
        if (found == null) {
            found = expansion.named(alias.at, alias.name, alias, () -> resolve(target, requireNonNull(alias.parent)));
            aliases.put(alias, found);
        }
        return found;
    }

    /** The nearest scope that declares a name's first part. */
    private static CapnpDeclaration enclosing(Name name, CapnpDeclaration scope) {
        String first = name.parts().getFirst();
        for (CapnpDeclaration outer = scope; outer != null; outer = outer.parent) {
            if (outer.nested.containsKey(first)) {
                return outer;
            }
        }
        CapnpDeclaration language = new CapnpDeclaration(Kind.FILE, "", name.at(), null);
        if (PRIMITIVES.containsKey(first) || UNTYPED.contains(first)) {
            language.declare(Kind.PRIMITIVE, first, name.at());
        } else if (first.equals("Metadata")) {
            throw name.at().error("Metadata is not declared; add: using Metadata = import \"sq.metadata.capnp\";");
        }
        return language;
    }

    private CapnpDeclaration imported(String path, Position at) {
        String name = path.substring(path.lastIndexOf('/') + 1);
        if (METADATA_FILES.contains(name)) {
            return metadata;
        } else if (GENERATOR_FILES.contains(name)) {
            return new CapnpDeclaration(Kind.FOREIGN, name, at, null);
        }
        throw at.error("cannot import " + path + ", since a schema is one file; copy what it needs into this one");
    }

    static Primitive primitive(CapnpDeclaration type, Position at) {
        Primitive primitive = PRIMITIVES.get(type.name);
        if (primitive == null) {
            throw at.error(type.name + " is not supported, since a column needs a type; use a struct, a union or Data");
        }
        return primitive;
    }

    /** What a declaration's annotations say about personal data. */
    Marks marks(CapnpDeclaration target) {
        Marks marks = Marks.NONE;
        for (Name name : target.annotations) {
            CapnpDeclaration annotation = resolve(name, target);
            if (annotation.kind == Kind.MARK) {
                if (target.kind != Kind.FIELD && target.kind != Kind.GROUP) {
                    throw name.at()
                            .error("$" + name.dotted()
                                    + " has no effect here; put it on a field, group or named union");
                } else if (target.annotationsWithValue.contains(name)) {
                    throw name.at().error("$" + name.dotted() + " takes no value");
                }
                marks = marks.and(
                        annotation.name.equals("id")
                                ? Marks.SUBJECT
                                : Marks.of(Mask.valueOf(annotation.name.toUpperCase(Locale.ROOT))),
                        name.at());
            } else if (annotation.kind != Kind.ANNOTATION && annotation.kind != Kind.FOREIGN) {
                throw unknownMark(name);
            }
        }
        return marks;
    }

    private static SchemaException unknownMark(Name name) {
        return name.at()
                .error("unknown annotation " + name.dotted()
                        + "; the metadata import has id, hash.sha256, hash.hmac, tokenize and drop");
    }
}
