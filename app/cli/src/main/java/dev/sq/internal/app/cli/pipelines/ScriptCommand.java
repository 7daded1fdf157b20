package dev.sq.internal.app.cli.pipelines;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.rhai.Ast;
import dev.sq.rhai.Dialect;
import dev.sq.rhai.Engine;
import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.FileModuleResolver;
import dev.sq.rhai.Limits;
import dev.sq.rhai.RhaiException;
import dev.sq.rhai.Value;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "script",
        description = "Run, check and try out Rhai scripts. It needs no node.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            "",
            "Examples:",
            "  sq script run report.rhai",
            "  sq script check transforms/*.rhai",
            "  sq script repl"
        })
public final class ScriptCommand {
    /** How scripts are run. */
    static final class Options {
        @Option(names = "--classic", description = "Use the dialect of Rhai's 2020 releases.")
        boolean classic;

        @Option(names = "--sandbox", description = "Limit work and sizes, as for a script that is not trusted.")
        boolean sandbox;

        Engine.Builder engine(Path modules) {
            return Engine.builder()
                    .dialect(classic ? Dialect.CLASSIC : Dialect.CURRENT)
                    .limits(sandbox ? Limits.sandbox() : Limits.defaults())
                    .resolver(FileModuleResolver.in(modules));
        }
    }

    private final Terminal terminal;

    public ScriptCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description =
                    "Run each file in a fresh engine, and print its output and its result. Imports come from the file's folder.")
    int run(
            @Parameters(paramLabel = "FILE", arity = "1..*") List<Path> files,
            @Mixin JsonFlag json,
            @Mixin Options options)
            throws IOException {
        int failures = 0;
        for (Path file : files) {
            failures += (json.wanted ? runToJson(file, options) : runToText(file, options)) ? 0 : 1;
        }
        return Math.min(failures, 1);
    }

    @Command(description = "Compile each file without running it.")
    int check(@Parameters(paramLabel = "FILE", arity = "1..*") List<Path> files, @Mixin Options options)
            throws IOException {
        int status = 0;
        for (Path file : files) {
            try {
                compile(options.engine(folderOf(file)).build(), file);
                terminal.print(file + ": ok");
            } catch (RhaiException failure) {
                terminal.note(failure.report());
                status = 1;
            }
        }
        return status;
    }

    @Command(
            description =
                    "Evaluate what you type. Variables, functions and imports stay. Imports come from the current folder.")
    int repl(@Mixin Options options) throws IOException {
        return new Repl(terminal, printing(options.engine(Path.of(""))).build()).run();
    }

    private boolean runToText(Path file, Options options) throws IOException {
        Engine engine = printing(options.engine(folderOf(file))).build();
        try {
            Value result = engine.eval(compile(engine, file));
            if (!result.isUnit()) {
                terminal.print(result);
            }
            return true;
        } catch (RhaiException failure) {
            terminal.note(failure.report());
            return false;
        }
    }

    private boolean runToJson(Path file, Options options) throws IOException {
        JsonArray output = new JsonArray();
        JsonObject line = new JsonObject();
        line.addProperty("file", file.toString());
        line.add("output", output);
        Engine engine = options.engine(folderOf(file))
                .onPrint(output::add)
                .onDebug(terminal::note)
                .build();
        try {
            Value result = engine.eval(compile(engine, file));
            line.addProperty("value", result.toDebugString());
            line.addProperty("type", result.typeName());
        } catch (RhaiException failure) {
            line.addProperty("error", failure.kind().rhaiName());
            failure.position().ifPresent(position -> {
                line.addProperty("line", position.line());
                line.addProperty("column", position.column());
                line.addProperty("source", position.source());
            });
            line.addProperty("message", failure.description());
        }
        terminal.print(line);
        return !line.has("error");
    }

    private Engine.Builder printing(Engine.Builder engine) {
        return engine.onDebug(terminal::note).onPrint(text -> {
            try {
                terminal.print(text);
            } catch (IOException closed) {
                throw new RhaiException(ErrorKind.SYSTEM, "Cannot print: " + closed.getMessage());
            }
        });
    }

    private static Path folderOf(Path file) {
        return Objects.requireNonNullElse(file.toAbsolutePath().getParent(), file);
    }

    private static Ast compile(Engine engine, Path file) {
        try {
            return engine.compile(file);
        } catch (IOException failure) {
            String reason = failure instanceof NoSuchFileException
                    ? "there is no such file"
                    : failure instanceof AccessDeniedException ? "permission denied" : failure.getMessage();
            throw new RhaiException(ErrorKind.SYSTEM, "Cannot read " + file + ": " + reason);
        }
    }
}
