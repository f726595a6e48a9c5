// Receives windpulse in sclang. Nothing needs installing: load this file once the server has booted.
//
//     ~wind = "windpulse.scd".loadRelative.first.value;     // or .value(server, "/prefix")
//
//     ~wind.control('scaled/level')                         // any feature, in a synth's function
//     ~wind.pulse                                           // a Buffer with one period, from 0 to 1
//     ~wind.on(\play, { |note, velocity| note.postln })     // any message, in the language
//     ~wind.close                                           // Cmd-. does this too

{ |server, prefix = "/windpulse"|
	var buses = IdentityDictionary.new, responders = List.new, actions = IdentityDictionary.new;
	var lastHeard, sounding, pulse, listen, pretend, watchdog, close;

	server = server ? Server.default;
	listen = { |name, action|
		var responder = OSCFunc({ |message|
			lastHeard = Main.elapsedTime;
			action.valueArray(message.drop(1));
		}, prefix ++ "/" ++ name);
		responders.add(responder);
		actions[name.asSymbol] = actions[name.asSymbol].add([responder, action]);
		responder
	};
	// Acts as if this message had come.
	pretend = { |name, values|
		actions[name].do { |pair| if(pair[0].enabled) { pair[1].valueArray(values) } };
	};

	pulse = Buffer.alloc(server, 64);
	listen.(\pulse, { |...period| pulse.setn(0, period) });
	listen.(\play, { |note, velocity| sounding = if(velocity > 0) { note } });

	// If windpulse or the network goes in the middle of a note, the note ends.
	watchdog = Routine {
		loop {
			if(lastHeard.notNil and: { Main.elapsedTime - lastHeard > 1.5 }) {
				lastHeard = nil;
				[\voiced, 'scaled/level'].do { |name| pretend.(name, [0]) };
				sounding !? { |note| pretend.(\play, [note, 0]) };
			};
			0.25.wait;
		}
	}.play(AppClock);

	close = {
		CmdPeriod.remove(close);
		watchdog.stop;
		[responders, buses, [pulse]].do { |things| things.do(_.free) };
		responders.clear;
		actions.clear;
		buses.clear;
		pulse = nil;
	};
	CmdPeriod.add(close);

	(
		pulse: pulse,
		on: { |self, name, action| listen.(name, action) },
		control: { |self, name|
			name = name.asSymbol;
			if(buses[name].isNil) {
				buses[name] = Bus.control(server).set(0);
				listen.(name, { |value| buses[name].set(value) });
			};
			In.kr(buses[name])
		},
		close: { close.value }
	)
}
