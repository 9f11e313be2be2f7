module example {
    requires dev.pleat;
}
