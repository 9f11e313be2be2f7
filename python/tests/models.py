import transformers
from torch import nn


def tiny(family, **options):
    sizes = {"vocab_size": 512, "hidden_size": 48, "num_hidden_layers": 2, "num_attention_heads": 6}
    sizes |= {"ffn_dim": 40} if family == "opt" else {"intermediate_size": 40, "num_key_value_heads": 3, "head_dim": 8}
    model = transformers.AutoModelForCausalLM.from_config(transformers.AutoConfig.for_model(family, **sizes, **options))
    for parameter in model.parameters():
        nn.init.normal_(parameter, float(parameter.dim() == 1), 0.2)
    return model.eval()
