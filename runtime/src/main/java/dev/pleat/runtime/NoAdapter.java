package dev.pleat.runtime;

/** What {@link Adapter#none} returns. */
final class NoAdapter implements Adapter {
    static final Adapter INSTANCE = new NoAdapter();

    private NoAdapter() {}

    @Override
    public String name() {
        return "none";
    }

    @Override
    public long weightBytes() {
        return 0;
    }

    @Override
    public void close() {}
}
