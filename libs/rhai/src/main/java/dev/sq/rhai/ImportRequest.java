package dev.sq.rhai;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.runtime.Namespace;
import dev.sq.rhai.internal.runtime.Run;
import dev.sq.rhai.internal.value.Text;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An {@code import} that is running. Modules that are made through it draw on the importing script's limits. */
public final class ImportRequest {
    private final Engine engine;
    private final Run run;
    private final String path;
    private final Location site;

    ImportRequest(Engine engine, Run run, String path, Location site) {
        this.engine = engine;
        this.run = run;
        this.path = path;
        this.site = site;
    }

    /** The string after {@code import}. The script chooses it, so it may be anything. */
    public String path() {
        return path;
    }

    public Position position() {
        return Position.of(site);
    }

    public Engine engine() {
        return engine;
    }

    /** Compiles a script under the name of the path, runs it, and gives what it exports. */
    public RhaiModule evaluate(String script) {
        return evaluate(engine.compile(path, script));
    }

    public RhaiModule evaluate(Ast script) {
        return Boundary.reenter(
                Frame.outermost(run),
                frame -> new RhaiModule(script.program().toModule(frame.run, null, true), List.of(), run.setup));
    }

    @Nullable
    Namespace resolveWith(ModuleResolver resolver) {
        try {
            return resolver.resolve(this).map(RhaiModule::namespace).orElse(null);
        } catch (RhaiException failure) {
            ScriptError error = failure.error();
            throw error.location() == null ? error : error.leaving(new ScriptError.Call(path, true, site));
        } catch (IOException failure) {
            throw new ScriptError(
                    ErrorKind.SYSTEM,
                    "Cannot read the module " + Text.abridge(path) + ": " + failure.getMessage(),
                    failure);
        }
    }
}
