from netres.cli import app

app(prog_name="netres")
