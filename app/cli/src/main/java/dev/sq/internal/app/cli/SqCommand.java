package dev.sq.internal.app.cli;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.sq.client.SqException;
import dev.sq.internal.app.cli.apply.ApplyCommand;
import dev.sq.internal.app.cli.cluster.ClusterCommand;
import dev.sq.internal.app.cli.cluster.NodeCommand;
import dev.sq.internal.app.cli.cluster.ServeCommand;
import dev.sq.internal.app.cli.cluster.StatusCommand;
import dev.sq.internal.app.cli.cluster.TokenCommand;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.cli.demo.DemoCommand;
import dev.sq.internal.app.cli.lake.LakeCommand;
import dev.sq.internal.app.cli.lake.SchemaCommand;
import dev.sq.internal.app.cli.lake.SqlCommand;
import dev.sq.internal.app.cli.messages.ConsumeCommand;
import dev.sq.internal.app.cli.messages.PublishCommand;
import dev.sq.internal.app.cli.pipelines.PipelineCommand;
import dev.sq.internal.app.cli.pipelines.ScriptCommand;
import dev.sq.internal.app.cli.registry.LeadCommand;
import dev.sq.internal.app.cli.registry.RegistryCommand;
import dev.sq.internal.app.cli.storage.RestoreCommand;
import dev.sq.internal.app.cli.storage.WalCommand;
import dev.sq.internal.app.cli.topics.GroupCommand;
import dev.sq.internal.app.cli.topics.TopicCommand;
import dev.sq.internal.app.node.Node;
import dev.sq.internal.app.settings.Variables;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.pipeline.PipelineException;
import dev.sq.internal.schema.SchemaException;
import dev.sq.workers.LifecycleException;
import java.io.PrintWriter;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.util.List;
import java.util.concurrent.TimeoutException;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** The root of the command line. The exit status is 0, 1 for a failure, and 2 for a wrong call. */
@Command(
        name = "sq",
        description = "SQ is an event log that syncs before it acknowledges.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            "",
            "Examples:",
            "  sq demo",
            "  sq serve",
            "  echo hello | sq publish greetings",
            "  sq consume greetings --to-end"
        })
public final class SqCommand {
    private static final int FAILED = 1;
    private static final int WRONG_CALL = 2;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = ScopeType.INHERIT,
            description = "Show this help.")
    boolean help;

    @Option(
            names = {"-V", "--version"},
            versionHelp = true,
            description = "Show the version.")
    boolean version;

    private SqCommand() {}

    public static List<Object> commands(Terminal terminal) {
        return List.of(
                new DemoCommand(terminal, SqCommand::execute),
                new ServeCommand(terminal),
                new PublishCommand(terminal),
                new ConsumeCommand(terminal),
                new TopicCommand(terminal),
                new GroupCommand(terminal),
                new ApplyCommand(terminal),
                new PipelineCommand(terminal),
                new SchemaCommand(terminal),
                new SqlCommand(terminal),
                new LakeCommand(terminal),
                new LeadCommand(terminal),
                new StatusCommand(terminal),
                new NodeCommand(terminal),
                new TokenCommand(terminal),
                new RegistryCommand(terminal),
                new ClusterCommand(terminal),
                new RestoreCommand(terminal),
                new ScriptCommand(terminal),
                new WalCommand(terminal),
                new CompletionCommand(terminal));
    }

    public static int execute(Terminal terminal, String... arguments) {
        if (arguments.length > 0 && arguments[0].equals("help")) {
            return execute(
                    terminal,
                    Stream.concat(Stream.of(arguments).skip(1), Stream.of("--help"))
                            .toArray(String[]::new));
        }
        CommandLine root = new CommandLine(new SqCommand());
        List<Object> commands = commands(terminal);
        // Reading every command's annotations takes longer than most commands run.
        List<Object> named = commands.stream()
                .filter(command -> arguments.length > 0
                        && !(command instanceof CompletionCommand)
                        && command.getClass()
                                .getAnnotation(Command.class)
                                .name()
                                .equals(arguments[0]))
                .toList();
        (named.isEmpty() ? commands : named).forEach(root::addSubcommand);
        root.getCommandSpec().version("sq " + Node.version());
        SecretRedactor redactor = SecretRedactor.of(terminal.environment(), arguments);
        return root.setDefaultValueProvider(new Variables(terminal.environment()))
                .setHelpFactory(SettingsHelp::new)
                .setExpandAtFiles(false)
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setUsageHelpWidth(110)
                .setUsageHelpLongOptionsMaxWidth(36)
                .setOut(new PrintWriter(terminal.out(), true, UTF_8))
                .setErr(new PrintWriter(terminal.err(), true, UTF_8))
                .setParameterExceptionHandler(
                        (wrong, _) -> explainWrongCall(terminal, SecretRedactor.withoutValues(wrong), redactor))
                .setExecutionExceptionHandler((failure, _, _) -> explainFailure(terminal, failure, redactor))
                .execute(arguments);
    }

    private static int explainWrongCall(Terminal terminal, ParameterException wrong, SecretRedactor redactor) {
        CommandLine command = wrong.getCommandLine();
        if (String.valueOf(wrong.getMessage()).startsWith("Missing required subcommand")) {
            command.usage(command.getErr());
            return WRONG_CALL;
        }
        List<String> guesses =
                wrong instanceof UnmatchedArgumentException unmatched ? unmatched.getSuggestions() : List.of();
        String hint = guesses.isEmpty()
                ? "see " + command.getCommandSpec().qualifiedName() + " --help"
                : "did you mean " + guesses.getFirst() + "?";
        terminal.note("sq: " + oneLine(redactor.hide(Variables.explain(wrong))) + " (" + hint + ")");
        return WRONG_CALL;
    }

    private static int explainFailure(Terminal terminal, Exception failure, SecretRedactor redactor) throws Exception {
        Throwable cause =
                failure instanceof LifecycleException wrapped && !(wrapped.getCause() instanceof TimeoutException)
                        ? requireNonNull(failure.getCause())
                        : failure;
        if (cause instanceof PipelineException || cause instanceof SchemaException || cause instanceof LakeException) {
            // It may show a line of a script.
            terminal.note("sq: " + Terminal.printable(String.valueOf(cause.getMessage())));
            return FAILED;
        }
        if (cause instanceof RuntimeException bug && !(cause instanceof SqException)) {
            throw bug;
        }
        String message = cause instanceof NoSuchFileException
                ? cause.getMessage() + " does not exist"
                : String.valueOf(cause.getMessage());
        // A reader such as head has all that it wanted.
        if (message.equals("Broken pipe")) {
            return 0;
        }
        terminal.note("sq: "
                + oneLine(redactor.hide(
                        cause instanceof AccessDeniedException ? "no permission to use " + message : message)));
        boolean isWrongCall = cause instanceof SqException refused && refused.reason() == ERROR_REASON_INVALID_REQUEST;
        return isWrongCall ? WRONG_CALL : FAILED;
    }

    private static String oneLine(String text) {
        return text.replaceAll("\\p{Cc}+", " ");
    }

    /** Adds each option's variable and default to its description. */
    private static final class SettingsHelp extends CommandLine.Help {
        SettingsHelp(CommandSpec command, ColorScheme colors) {
            super(command, colors);
            command.usageMessage().abbreviateSynopsis(true).sortOptions(false);
        }

        @Override
        public IOptionRenderer createDefaultOptionRenderer() {
            IOptionRenderer plain = super.createDefaultOptionRenderer();
            return (option, labels, colors) -> plain.render(described(option), labels, colors);
        }

        private static OptionSpec described(OptionSpec option) {
            String text = String.join(" ", option.description())
                    + (option.defaultValue() == null ? "" : " Default: " + option.defaultValue() + ".")
                    + Variables.nameOf(option).map(name -> " [" + name + "]").orElse("");
            return option.toBuilder().description(text).build();
        }
    }
}
