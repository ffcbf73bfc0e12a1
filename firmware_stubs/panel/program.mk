PROGRAMS += panel
panel_SOURCES := panel/main.c panel/panel.c panel/framing.c

$(BUILD)/sanitized/panel-fuzz: panel/fuzz.c panel/panel.c panel/framing.c $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(STRICT) $(SANITIZERS) $(filter %.c,$^) -o $@
