package dev.sq.workers;

/** A component failed or did not stop in time. Later failures are attached as suppressed exceptions. */
public final class LifecycleException extends Exception {
    private final String component;

    LifecycleException(String component, String what, Throwable cause) {
        super(component + " " + what + ": " + (cause.getMessage() == null ? cause : cause.getMessage()), cause);
        this.component = component;
    }

    /** Returns the name under which the component was added. */
    public String component() {
        return component;
    }
}
