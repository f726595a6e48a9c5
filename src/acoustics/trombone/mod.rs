//! The trombone: its bore, slide, mouthpiece and lips.
