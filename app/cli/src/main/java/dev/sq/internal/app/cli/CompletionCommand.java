package dev.sq.internal.app.cli;

import dev.sq.internal.app.cli.common.Terminal;
import java.io.IOException;
import java.util.concurrent.Callable;
import picocli.AutoComplete;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "completion",
        description = "Print a script that makes a shell complete sq's commands and flags.",
        footer = {"", "Examples:", "  source <(sq completion bash)", "  source <(sq completion zsh)"})
final class CompletionCommand implements Callable<Integer> {
    enum Shell {
        BASH,
        ZSH
    }

    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    @Parameters(paramLabel = "bash|zsh")
    Shell shell;

    CompletionCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    /** One script serves both shells, as it turns on zsh's support for bash completions by itself. */
    @Override
    public Integer call() throws IOException {
        terminal.print(AutoComplete.bash("sq", command.root().commandLine()));
        return 0;
    }
}
