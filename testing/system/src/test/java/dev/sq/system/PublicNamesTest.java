package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.EnumDescriptor;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.sq.internal.app.cli.SqCommand;
import dev.sq.internal.app.cli.common.Terminal;
import io.grpc.ServiceDescriptor;
import io.grpc.protobuf.ProtoFileDescriptorSupplier;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.reflect.Executable;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;

/** Holds what programs may rely on to {@code public-names.txt}. A line may be added to that file, and never taken out. */
class PublicNamesTest {
    private static final Path PROMISED = Fixtures.ROOT.resolve("testing/system/public-names.txt");
    private static final Path FOUND = Fixtures.ROOT.resolve("testing/system/target/public-names.txt");
    private static final Set<String> OF_EVERY_OBJECT = Set.of("equals", "hashCode", "toString", "values", "valueOf");

    private final SortedSet<String> names = new TreeSet<>();

    @Test
    void nothingPublicComesOrGoesUnnoticed() throws Exception {
        for (JavaClass each : new ClassFileImporter()
                .withImportOption(location -> !location.contains("test-classes") && !location.contains("/internal/"))
                .importPackages("dev.sq")) {
            if (!each.getPackageName().startsWith("dev.sq.proto")) {
                addClass(each.reflect());
            } else if (each.getSimpleName().endsWith("Grpc")) {
                ServiceDescriptor service = (ServiceDescriptor)
                        each.reflect().getMethod("getServiceDescriptor").invoke(null);
                addProto(((ProtoFileDescriptorSupplier) service.getSchemaDescriptor()).getFileDescriptor());
            }
        }
        OutputStream nowhere = OutputStream.nullOutputStream();
        SqCommand.commands(new Terminal(InputStream.nullInputStream(), nowhere, nowhere, Map.of()))
                .forEach(command -> addCommand(new CommandLine(command)));
        addRoutes();
        Files.write(FOUND, names);

        List<String> promised = Files.readAllLines(PROMISED);
        assertThat(promised.stream().filter(name -> !names.contains(name)))
                .as("gone, though programs rely on them")
                .isEmpty();
        assertThat(names.stream().filter(name -> !promised.contains(name)))
                .as("new; to keep them for good, copy %s to %s", FOUND, PROMISED)
                .isEmpty();
    }

    private void addClass(Class<?> type) {
        for (Class<?> outer = type; outer != null; outer = outer.getEnclosingClass()) {
            if (!Modifier.isPublic(outer.getModifiers())) {
                return;
            }
        }
        String owner = "java " + type.getName();
        names.add(owner);
        Stream.<Executable>concat(Stream.of(type.getDeclaredMethods()), Stream.of(type.getDeclaredConstructors()))
                .filter(member -> Modifier.isPublic(member.getModifiers()) && !member.isSynthetic())
                .filter(member -> !OF_EVERY_OBJECT.contains(member.getName()) || !(type.isEnum() || type.isRecord()))
                .forEach(member -> names.add(owner + " " + withoutPackages(member.toGenericString())));
        Stream.of(type.getFields()).forEach(field -> names.add(owner + " " + field.getName()));
    }

    private static String withoutPackages(String signature) {
        return signature
                .replaceAll("\\b(public|final|synchronized) ", "")
                .replaceAll("[\\w.$]+\\.(\\w+\\()", "$1")
                .replaceAll("\\b([a-z0-9]+\\.)+(?=[A-Z])", "");
    }

    private void addProto(FileDescriptor file) {
        file.getDependencies().forEach(this::addProto);
        file.getMessageTypes().forEach(this::addMessage);
        file.getEnumTypes().forEach(this::addEnum);
        file.getServices().stream()
                .flatMap(service -> service.getMethods().stream())
                .forEach(rpc -> names.add("proto %s(%s%s) %s%s"
                        .formatted(
                                rpc.getFullName(),
                                rpc.isClientStreaming() ? "stream " : "",
                                rpc.getInputType().getName(),
                                rpc.isServerStreaming() ? "stream " : "",
                                rpc.getOutputType().getName())));
    }

    private void addMessage(Descriptor message) {
        message.getFields()
                .forEach(field -> names.add("proto %s = %d %s%s"
                        .formatted(
                                field.getFullName(),
                                field.getNumber(),
                                field.isRepeated() ? "repeated " : "",
                                field.toProto().hasTypeName() ? field.toProto().getTypeName() : field.getType())));
        message.getNestedTypes().forEach(this::addMessage);
        message.getEnumTypes().forEach(this::addEnum);
    }

    private void addEnum(EnumDescriptor choices) {
        choices.getValues().forEach(value -> names.add("proto " + value.getFullName() + " = " + value.getNumber()));
    }

    private void addCommand(CommandLine command) {
        String owner = "sq " + command.getCommandSpec().qualifiedName();
        names.add(owner);
        command.getCommandSpec().options().forEach(option -> {
            Stream.of(option.names()).forEach(flag -> names.add(owner + " " + flag));
            if (option.descriptionKey() != null && option.descriptionKey().matches("[A-Z0-9_]+")) {
                names.add("variable " + option.descriptionKey());
            }
        });
        command.getSubcommands().values().forEach(this::addCommand);
    }

    private void addRoutes() throws IOException {
        Path document = Fixtures.ROOT.resolve("gateway/http/src/main/resources/dev/sq/internal/http/openapi.yaml");
        OpenApi.parse(Files.readString(document)).operations().forEach(each -> names.add("http " + each.getKey()));
    }
}
